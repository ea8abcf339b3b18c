"""WAV headers. We parse them ourselves because pipes write wrong sizes, and archives need the right one."""

import struct
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.streams import read_exactly

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
# The NumPy type of a sample, and its factor to the 16-bit scale. 24-bit samples are widened to 32 first.
_CODINGS = {
    (_PCM, 1): ("u1", 256.0),
    (_PCM, 2): ("<i2", 1.0),
    (_PCM, 3): ("<i4", 2.0**-16),
    (_PCM, 4): ("<i4", 2.0**-16),
    (_FLOAT, 4): ("<f4", 32768.0),
    (_FLOAT, 8): ("<f8", 32768.0),
}
# Writers that cannot seek back put 0, or a size near 2**31 or 2**32, in place of the real one.
_LEAST_PLACEHOLDER_SIZE = 0x7FFF0000


@dataclass(frozen=True)
class WavHeader:
    coding: int
    channels: int
    rate: int
    sample_bytes: int
    data_bytes: int | None
    """None if the header does not know."""
    trailing_bytes: int
    """What the header says follows the samples: padding and further chunks."""

    @property
    def is_linear(self) -> bool:
        return (self.coding, self.sample_bytes) in _CODINGS

    @property
    def frame_bytes(self) -> int:
        return self.channels * self.sample_bytes

    def decode(self, data: bytes, channel: int) -> Floats:
        """One channel of whole frames, on the 16-bit scale."""
        dtype, scale = _CODINGS[self.coding, self.sample_bytes]
        if self.sample_bytes == 3:
            data = np.pad(np.frombuffer(data, np.uint8).reshape(-1, 3), ((0, 0), (1, 0))).tobytes()
        with np.errstate(all="ignore"):  # the caller reports NaN and infinity
            samples = np.frombuffer(data, dtype)[channel :: self.channels].astype(np.float32)
            if self.sample_bytes == 1:
                samples -= 128
            if scale != 1:
                samples *= scale
        return samples


def is_wav(head: bytes) -> bool:
    return head[:4] == b"RIFF" and head[8:12] == b"WAVE"


def read_wav_header(stream: BinaryIO) -> WavHeader:
    """Read up to the first sample."""
    head = read_exactly(stream, 12)
    if not is_wav(head):
        raise InputError(f"expected WAV audio, found {head[:4]!r}")
    remaining = int.from_bytes(head[4:8], "little") - 4
    layout = b""
    while True:
        name, size = struct.unpack("<4sI", read_exactly(stream, 8))
        remaining -= 8
        if name == b"data":
            break
        chunk = read_exactly(stream, size + size % 2)
        remaining -= len(chunk)
        if name == b"fmt ":
            layout = chunk
    if len(layout) < 16:
        raise InputError("its WAV header has no whole fmt chunk before the samples")
    coding, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", layout)
    if coding == _EXTENSIBLE and len(layout) >= 26:
        (coding,) = struct.unpack_from("<H", layout, 24)
    known = 0 < size < _LEAST_PLACEHOLDER_SIZE
    trailing = max(remaining - size, 0) if known else 0
    return WavHeader(coding, channels, rate, (bits + 7) // 8, size if known else None, trailing)


def wav_bytes(samples: Floats, rate: int) -> bytes:
    """Mono 16-bit WAV, the one form that Kaldi reads."""
    data = np.clip(np.rint(samples), -32768, 32767).astype("<i2").tobytes()
    layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, _PCM, 1, rate, 2 * rate, 2, 16)
    body = b"WAVE" + layout + struct.pack("<4sI", b"data", len(data))
    return struct.pack("<4sI", b"RIFF", len(body) + len(data)) + body + data
