"""The parts of MP3 and Ogg files, and of any files that were joined with cat.

libsndfile stops at the end of the first of several joined streams, and at a guess of the length of an MP3
that states none. So we walk the frames or pages, and hand it one part of known length at a time. ffmpeg is no
substitute: it is optional, decodes the padding between joined MP3s, and does not notice a cut Ogg file.
"""

import mmap
import os
import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import BinaryIO, NamedTuple, TypeAlias

Warn: TypeAlias = Callable[[str], None]

_MPEG_1_KILOBITS = {
    1: (32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448),
    2: (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    3: (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
}
_MPEG_2_LAYER_1_KILOBITS = (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256)
_MPEG_2_KILOBITS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
_RATE_DIVISORS = {3: 1, 2: 2, 0: 4}  # by the version's bits: MPEG 1, 2 and 2.5
_FRAMES_TO_TRUST = 4
_SEARCH_BYTES = 1 << 16
_TAGS = (b"ID3", b"TAG", b"APETAGEX", b"LYRICS")
# With enough of the header that samples will not spell one by chance.
_HEADERS = (
    rb"fLaC[\0\x80]\0\0\x22",
    rb"FORM....AIF[FC]",
    rb"NIST_1A\n +\d+\n",
    rb"\.snd\0\0\0.....\0\0\0",
    rb"caff\0\x01\0\0desc",
    rb"riff\x2e\x91\xcf\x11\xa5\xd6",
    rb"RIFF....WAVEfmt ",
)
_OGG_PAGE = struct.Struct("<5sB20xB")  # the signature and version, flags, number of segments
_OGG_FIRST_PAGE, _OGG_LAST_PAGE = 2, 4


@dataclass
class Part:
    """Bytes that libsndfile can decode on their own."""

    start: int
    stop: int
    layout: object
    """Equal for parts of one rate and number of channels."""
    frames: int = 0
    frame_samples: int = 0
    count_at: int | None = None
    """Where in the part an MP3's length header has its number of frames."""
    claimed_frames: int = 0
    streams: int = 0
    """Of Ogg: how many run side by side."""


class _Frame(NamedTuple):
    size: int
    samples: int
    layout: tuple[int, int, bool]
    tag_at: int
    """Where a length header would start, if this frame held one in place of audio."""


def joined_parts(stream: BinaryIO, head: bytes) -> list[Part]:
    """Of the formats that have one header a file: a part for each header. None, if the format is another."""
    header = next((each for each in _HEADERS if re.match(each, head, re.DOTALL)), None)
    if not header:
        return []
    with mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        starts, at = [], 0
        while at >= 0:  # find is ten times as fast as a pattern
            starts += [at] if re.match(header, data[at : at + 32], re.DOTALL) else []
            at = data.find(head[:4], at + 1)
        return [Part(start, stop, None) for start, stop in pairwise([*starts, len(data)])]


def second_mp4_at(stream: BinaryIO) -> int | None:
    """Where another file starts among an MP4's boxes. ffmpeg would read only the first."""
    position = 0
    while len(box := os.pread(stream.fileno(), 16, position)) == 16:
        if position and box[4:8] == b"ftyp":
            return position
        size = int.from_bytes(box[8:] if box[:4] == b"\0\0\0\1" else box[:4], "big")
        if not 8 <= size < 2**60:
            break
        position += size
    return None


def mp3_parts(stream: BinaryIO, warn: Warn) -> list[Part]:
    parts: list[Part] = []
    end = stream.seek(0, os.SEEK_END)
    position = _next_run(stream, 0, end)
    while position < end:
        part, gap = _walk_frames(stream, position, end), position - (parts[-1].stop if parts else position)
        if gap and not _read_at(stream, position - gap, 8).startswith(_TAGS):
            warn(f"it may be damaged: {gap} bytes at {position - gap} are not MP3 frames, and are left out")
        if part.frames < part.claimed_frames - 1:  # some encoders count the header's own frame
            warn(
                f"it may be truncated: its header claims {part.claimed_frames} frames, but has {part.frames}"
            )
        parts.append(part)
        position = _next_run(stream, part.stop, end)
    if parts and (last := _frame_at(stream, parts[-1].stop)) and parts[-1].stop + last.size > end:
        warn("it may be truncated: it ends in the middle of a frame")
    return [part for part in parts if part.frames]


def has_free_bit_rate(head: bytes) -> bool:
    """Then its frames do not state their size, and cannot be walked."""
    return re.match(rb"ID3|\xff[\xe2\xe3\xf2\xf3\xfa\xfb][\0-\x0b]", head) is not None


def ogg_parts(stream: BinaryIO, warn: Warn) -> list[Part]:
    """The links of a chain, as joined files and recordings of internet radio are."""
    parts: list[Part] = []
    position, flags, end = 0, 0, stream.seek(0, os.SEEK_END)
    while len(head := _read_at(stream, position, _OGG_PAGE.size)) == _OGG_PAGE.size:
        signature, page_flags, segments = _OGG_PAGE.unpack(head)
        if signature != b"OggS\0":
            position = next(_find(stream, rb"OggS\0", position, end), end)
            if position < end:
                warn(f"it may be damaged: the bytes before {position} are not an Ogg page")
            continue
        stop = position + len(head) + segments + sum(stream.read(segments))
        if stop > end:
            break
        if not parts or page_flags & ~flags & _OGG_FIRST_PAGE:
            packet = stream.read(16)  # Opus and Vorbis have their channels and rate in different places
            parts.append(Part(position, stop, packet[9:10] + packet[12:] if b"Opus" in packet else packet))
        parts[-1].streams += bool(page_flags & _OGG_FIRST_PAGE)
        parts[-1].stop, position, flags = stop, stop, page_flags
    if not flags & _OGG_LAST_PAGE:
        warn("it lacks its last page, and may be truncated")
    return parts


def _walk_frames(stream: BinaryIO, start: int, end: int) -> Part:
    """Up to the first thing that is not a whole frame of the same kind, or the next length header."""
    part = Part(start, start, None)
    while (
        frame := _parse_frame((head := _read_at(stream, part.stop, 48))[:4])
    ) and part.stop + frame.size <= end:
        tag = head[frame.tag_at : frame.tag_at + 12]
        is_header = tag.startswith((b"Xing", b"Info")) and len(tag) == 12
        if part.layout and (is_header or frame.layout != part.layout):
            break
        part.layout, part.frame_samples = frame.layout, frame.samples
        part.stop += frame.size
        if not is_header:
            part.frames += 1
        elif tag[7] & 1:  # it has a number of frames
            part.count_at, part.claimed_frames = frame.tag_at + 8, int.from_bytes(tag[8:], "big")
        else:
            part.start = part.stop
    return part


def _next_run(stream: BinaryIO, position: int, end: int) -> int:
    """Where frames start again. One alone could be chance, as in a tag's picture."""
    while (head := _read_at(stream, position, 10)).startswith(b"ID3") and len(head) == 10:
        position += 10 + sum((byte & 0x7F) << 7 * place for place, byte in enumerate(head[:5:-1]))
    for start in _find(stream, rb"\xff(?=[\xe2-\xff])", position, end):
        here = start
        layouts: list[object] = []
        while (
            len(layouts) < _FRAMES_TO_TRUST
            and (frame := _frame_at(stream, here))
            and here + frame.size <= end
        ):
            here += frame.size
            layouts.append(frame.layout)
        if len(set(layouts)) == 1 and (len(layouts) == _FRAMES_TO_TRUST or (start, here) == (position, end)):
            return start
    return end


def _frame_at(stream: BinaryIO, position: int) -> _Frame | None:
    return _parse_frame(_read_at(stream, position, 4))


def _parse_frame(head: bytes) -> _Frame | None:
    if len(head) < 4 or head[0] != 0xFF or head[1] < 0xE0:
        return None
    return _frame_of(head[1], head[2], head[3] >> 6 == 3)


@cache
def _frame_of(second: int, third: int, is_mono: bool) -> _Frame | None:
    version, layer, bit_rate, rate_index = second >> 3 & 3, 4 - (second >> 1 & 3), third >> 4, third >> 2 & 3
    if version not in _RATE_DIVISORS or layer == 4 or bit_rate in (0, 15) or rate_index == 3:
        return None
    is_mpeg_1 = version == 3
    rate = (44100, 48000, 32000)[rate_index] // _RATE_DIVISORS[version]
    kilobits = (
        _MPEG_1_KILOBITS[layer] if is_mpeg_1 else _MPEG_2_LAYER_1_KILOBITS if layer == 1 else _MPEG_2_KILOBITS
    )
    samples, slot = (384, 4) if layer == 1 else (1152 if is_mpeg_1 or layer == 2 else 576, 1)
    size = slot * (125 * kilobits[bit_rate - 1] * samples // (rate * slot) + (third >> 1 & 1))
    side_information = (17 if is_mono else 32) if is_mpeg_1 else (9 if is_mono else 17)
    return _Frame(size, samples, (layer, rate, is_mono), 4 + side_information)


def _find(stream: BinaryIO, pattern: bytes, start: int, end: int) -> Iterator[int]:
    for first in range(start, end, _SEARCH_BYTES):
        for match in re.finditer(pattern, _read_at(stream, first, _SEARCH_BYTES + 8)):
            yield first + match.start()


def _read_at(stream: BinaryIO, position: int, size: int) -> bytes:
    stream.seek(position)
    return stream.read(size)
