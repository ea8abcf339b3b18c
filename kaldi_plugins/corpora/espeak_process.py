"""The process that drives eSpeak NG's library.

It reads a JSON list of ``[text, variant, speed, pitch]``. It writes the sample rate and then, for each,
the number of bytes and the 16-bit samples. The numbers take four bytes, and all is in native order.
"""

import ctypes
import json
import sys

import espeakng_loader

_SYNCHRONOUS, _DO_NOT_EXIT, _BY_CHARACTER, _UTF8 = 2, 0x8000, 1, 1
_SPEED, _PITCH = 1, 3


def main() -> None:
    library = ctypes.CDLL(espeakng_loader.get_library_path())
    chunks: list[bytes] = []

    def collect(samples: int | None, count: int, _events: int) -> int:
        if samples:
            chunks.append(ctypes.string_at(samples, 2 * count))
        return 0

    rate = library.espeak_Initialize(_SYNCHRONOUS, 0, espeakng_loader.get_data_path().encode(), _DO_NOT_EXIT)
    if rate <= 0:
        sys.exit("it cannot load its data")
    callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(collect)
    library.espeak_SetSynthCallback(callback)
    library.espeak_ng_SetRandSeed(ctypes.c_long(1))
    output = sys.stdout.buffer
    output.write(rate.to_bytes(4, sys.byteorder))
    for text, variant, speed, pitch in json.load(sys.stdin):
        if library.espeak_SetVoiceByName(f"en-us+{variant}".encode()):
            sys.exit(f"it has no voice en-us+{variant}")
        library.espeak_SetParameter(_SPEED, speed, 0)
        library.espeak_SetParameter(_PITCH, pitch, 0)
        chunks.clear()
        encoded = text.encode()
        size = ctypes.c_size_t(len(encoded) + 1)
        if library.espeak_Synth(encoded, size, 0, _BY_CHARACTER, 0, _UTF8, None, None):
            sys.exit(f"it cannot say '{text}'")
        output.write(sum(map(len, chunks)).to_bytes(4, sys.byteorder))
        output.writelines(chunks)


if __name__ == "__main__":
    main()
