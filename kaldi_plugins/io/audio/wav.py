"""WAV headers. We parse them ourselves because pipes write wrong sizes, and archives need the right one."""

import functools
import os
import re
import struct
from dataclasses import dataclass
from io import BytesIO
from typing import BinaryIO, Literal

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.audio.formats import WAV_MAGIC
from kaldi_plugins.io.limits import require_sane_audio
from kaldi_plugins.io.streams import read_exactly

SAMPLE_BYTES = {"PCM_16": 2, "PCM_24": 3, "FLOAT": 4}
"""Of the formats that are written."""
LARGEST_WAV = 0xFFFFFF00

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
# By coding and bytes: libsndfile's names of the formats in which each sample stands alone.
_SAMPLE_FORMATS = {
    (_PCM, 1): "PCM_U8",
    (_PCM, 2): "PCM_16",
    (_PCM, 3): "PCM_24",
    (_PCM, 4): "PCM_32",
    (_FLOAT, 4): "FLOAT",
    (_FLOAT, 8): "DOUBLE",
    (6, 1): "ALAW",
    (7, 1): "ULAW",
}
# The NumPy type of a sample, and its factor to the 16-bit scale. 24-bit samples are widened to 32 first.
_LINEAR_FORMATS = {
    "PCM_U8": ("u1", 256.0),
    "PCM_16": ("i2", 1.0),
    "PCM_24": ("i4", 2.0**-16),
    "PCM_32": ("i4", 2.0**-16),
    "FLOAT": ("f4", 32768.0),
    "DOUBLE": ("f8", 32768.0),
}
# Writers that cannot seek back put 0, or a size near 2**31 or 2**32, in place of the real one.
_LEAST_PLACEHOLDER_SIZE = 0x7F000000
_SIZE_IS_IN_DS64 = 0xFFFFFFFF
_KALDI_PLACEHOLDERS = (0xFFFFFFFF, 0x7FFFF000)
_FRONT = 0b111  # left, right and centre
_TAIL_BYTES = 4096
_CUT_OR_PIPED = "it is truncated, or a pipe wrote its header"

TAGS = (b"LIST", b"ID3", b"APETAGEX")


@dataclass(frozen=True)
class WavHeader:
    coding: int
    channels: int
    rate: int
    sample_bytes: int
    data_bytes: int
    """What the header claims. See ``measure_samples``."""
    bytes_to_end: int
    """What the header claims is left of the file: the samples, padding and further chunks."""
    byte_order: Literal["little", "big"] = "little"
    speakers: int = 0
    """The extensible header's mask of loudspeaker positions."""
    suits_kaldi: bool = False
    """Whether Kaldi's stricter parser takes this header, and reads the same from it."""

    @classmethod
    def for_raw(cls, rate: int, channels: int, sample_format: str = "PCM_16") -> "WavHeader":
        """What would stand before little-endian samples that have no header."""
        coding, size = next(key for key, name in _SAMPLE_FORMATS.items() if name == sample_format)
        return cls(coding, channels, rate, size, _SIZE_IS_IN_DS64, _SIZE_IS_IN_DS64)

    @property
    def is_plain(self) -> bool:
        """Whether each sample stands alone, as it does not in ADPCM or GSM."""
        return (self.coding, self.sample_bytes) in _SAMPLE_FORMATS

    @property
    def sample_format(self) -> str:
        return _SAMPLE_FORMATS[self.coding, self.sample_bytes]

    @property
    def is_streamed(self) -> bool:
        return is_placeholder_size(self.data_bytes)

    def kaldi_reads(self, data_bytes: int) -> bool:
        """Whether Kaldi gets the samples that we do, who find that many bytes of them."""
        return self.suits_kaldi and self.data_bytes in (data_bytes, *_KALDI_PLACEHOLDERS)

    @property
    def centre(self) -> int | None:
        """The channel that holds the dialogue, if this is surround sound."""
        is_surround = self.speakers & _FRONT == _FRONT and self.speakers.bit_count() == self.channels
        return 2 if is_surround else None

    @property
    def frame_bytes(self) -> int:
        return self.channels * self.sample_bytes

    def decode(self, data: bytes, channel: int | slice = slice(None)) -> Floats:
        """Whole frames on the 16-bit scale: one channel, or else shape (samples, channels)."""
        if self.sample_format not in _LINEAR_FORMATS:
            codes = np.frombuffer(data, np.uint8).reshape(-1, self.channels)
            return _expansion_table(self.sample_format)[codes[:, channel]]
        kind, scale = _LINEAR_FORMATS[self.sample_format]
        order, low_byte = ("<", (1, 0)) if self.byte_order == "little" else (">", (0, 1))
        if self.sample_bytes == 3:
            data = np.pad(np.frombuffer(data, np.uint8).reshape(-1, 3), ((0, 0), low_byte)).tobytes()
        frames = np.frombuffer(data, order + kind).reshape(-1, self.channels)
        with np.errstate(all="ignore"):  # the caller reports NaN and infinity
            samples = frames[:, channel].astype(np.float32)
            if self.sample_bytes == 1:
                samples -= 128
            if scale != 1:
                samples *= scale
        return samples


def is_placeholder_size(size: int) -> bool:
    return not size or _LEAST_PLACEHOLDER_SIZE <= size <= _SIZE_IS_IN_DS64 or size >= 2**62


def is_wav(head: bytes) -> bool:
    return re.match(WAV_MAGIC, head) is not None


def read_wav_header(stream: BinaryIO, head: bytes = b"") -> WavHeader:
    """Read up to the first sample. ``head`` is the first 12 bytes, if they have been read."""
    head = head or read_exactly(stream, 12)
    if not is_wav(head):
        raise InputError(f"expected WAV audio, found {head[:4]!r}")
    order = ">" if head.startswith(b"RIFX") else "<"
    (total,) = struct.unpack_from(order + "I", head, 4)
    used, chunks, is_padded = 4, {}, False
    while True:
        name, size = struct.unpack(order + "4sI", read_exactly(stream, 8))
        used += 8
        if name == b"data":
            break
        chunk = read_exactly(stream, size + size % 2)
        used, is_padded = used + len(chunk), is_padded or size % 2 == 1
        if name in (b"fmt ", b"ds64"):
            chunks[name] = chunk
    if size == _SIZE_IS_IN_DS64 and len(chunks.get(b"ds64", b"")) >= 16:
        total, size = struct.unpack_from("<QQ", chunks[b"ds64"])
    layout = chunks.get(b"fmt ", b"")
    if len(layout) < 16:
        raise InputError("its WAV header has no whole fmt chunk before the samples")
    coding, channels, rate, byte_rate, frame, bits = struct.unpack_from(order + "HHIIHH", layout)
    speakers = 0
    if coding == _EXTENSIBLE and len(layout) >= 28:
        speakers, coding = struct.unpack_from(order + "II", layout, 20)
    require_sane_audio(channels, rate)
    byte_order: Literal["little", "big"] = "big" if order == ">" else "little"
    suits_kaldi = (
        (head[:4], coding, bits, frame, byte_rate) == (b"RIFF", _PCM, 16, 2 * channels, 2 * channels * rate)
        and not is_padded
        and (size in _KALDI_PLACEHOLDERS or total not in (0, 0xFFFFFFFF))
    )
    width = (bits + 7) // 8
    return WavHeader(coding, channels, rate, width, size, total - used, byte_order, speakers, suits_kaldi)


def measure_samples(stream: BinaryIO, header: WavHeader) -> tuple[int, str | None]:
    """How many bytes from here to the end of a file are samples, and any doubt that the user should know of.

    The size in the header is believed if the file ends there, or goes on with something other than samples.
    """
    origin = stream.tell()
    available = stream.seek(0, os.SEEK_END) - origin
    claimed = header.data_bytes
    if claimed <= available:
        stream.seek(origin + claimed)
        if _ends_samples(stream.read(_TAIL_BYTES), available - claimed, header):
            stream.seek(origin)
            return claimed, None
    stream.seek(origin + max(available - _TAIL_BYTES, 0))
    present = available - closing_chunk_bytes(stream.read())
    stream.seek(origin)
    stray = present % header.frame_bytes
    is_padding = stray == 1 and present % 2 == 0
    if stray and not is_padding and (claimed > present or header.is_streamed):
        raise InputError(
            f"it is truncated: it ends in the middle of a sample, after {present} bytes of audio"
        )
    if header.is_streamed or header.bytes_to_end == available != claimed:  # the file's own size is right
        return present - stray, None
    claimed_time, time = (size / header.frame_bytes / header.rate for size in (claimed, present))
    cause = _CUT_OR_PIPED if claimed > present else "all of it is read"
    return present - stray, f"its header claims {claimed_time:g} s, but it holds {time:g} s; {cause}"


def doubt_of_compressed(stream: BinaryIO, header: WavHeader) -> str | None:
    """Like the doubt of ``measure_samples``, for ADPCM and the like, whose decoders just stop at a cut."""
    origin = stream.tell()
    present = stream.seek(0, os.SEEK_END) - origin
    return describe_shortfall(header.data_bytes, present)


def describe_shortfall(claimed: int, present: int) -> str | None:
    if claimed <= present + 1 or is_placeholder_size(claimed):  # the one byte is padding
        return None
    return f"its header claims {claimed} bytes, but it holds {present}; {_CUT_OR_PIPED}"


def _ends_samples(ahead: bytes, left: int, header: WavHeader) -> bool:
    """Whether the ``left`` bytes after the claimed samples are padding, a tag or a chunk."""
    claimed = header.data_bytes
    if left < _TAIL_BYTES and (claimed or not left) and not ahead[claimed % 2 :].strip(b"\0"):
        return True
    for rest in ahead, ahead[claimed % 2 :]:  # some writers forget to pad an odd size
        if is_wav(rest):
            raise InputError("a second WAV file follows the first; join audio with sox, not cat")
        if rest.startswith(TAGS) or (rest.startswith(b"TAG") and left <= 129):
            return True
        if starts_chunk(rest, header, left):
            return True
    return False


def starts_chunk(data: bytes, header: WavHeader, max_bytes: int) -> bool:
    is_named = re.match(rb"[\w ]{4}.{4}", data, re.DOTALL) is not None
    return is_named and 8 + int.from_bytes(data[4:8], header.byte_order) <= max_bytes


def closing_chunk_bytes(tail: bytes) -> int:
    """The size of the LIST chunk with which some programs end a stream."""
    start = tail.rfind(b"LIST")
    size = len(tail) - start
    return (
        size
        if start >= 0 and size - 8 - int.from_bytes(tail[start + 4 : start + 8], "little") in (0, 1)
        else 0
    )


@functools.cache
def _expansion_table(law: str) -> Floats:
    import soundfile

    codes = BytesIO(bytes(range(256)))
    return (
        soundfile.read(codes, dtype="float32", format="RAW", subtype=law, channels=1, samplerate=1)[0] * 32768
    )


def wav_bytes(samples: Floats, rate: int) -> bytes:
    """Mono 16-bit WAV, the one form that Kaldi reads."""
    return wav_header(rate, 1, len(samples)) + sample_bytes(samples)


def wav_header(rate: int, channels: int, length: int | None, sample_format: str = "PCM_16") -> bytes:
    """A length that is not known, or too great, gives the sizes that tell a reader to go on to the end."""
    width, tag = SAMPLE_BYTES[sample_format], _FLOAT if sample_format == "FLOAT" else _PCM
    frame = channels * width
    layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, tag, channels, rate, rate * frame, frame, 8 * width)
    size = 0xFFFFFFFF if length is None or length * frame > LARGEST_WAV else length * frame
    body = b"WAVE" + layout + struct.pack("<4sI", b"data", size)
    return struct.pack("<4sI", b"RIFF", min(len(body) + size, 0xFFFFFFFF)) + body


def sample_bytes(samples: Floats, sample_format: str = "PCM_16") -> bytes:
    """From the 16-bit scale."""
    if sample_format == "FLOAT":
        return (samples / 32768).astype("<f4").tobytes()
    if sample_format == "PCM_16":
        return np.clip(np.rint(samples), -32768, 32767).astype("<i2").tobytes()
    wide = np.clip(np.rint(samples * 256), -(1 << 23), (1 << 23) - 1).astype("<i4", order="C")
    return wide.reshape(-1, 1).view(np.uint8)[:, :3].tobytes()
