"""NIST's time-marked formats: STM references, UEM regions to score, and RTTM timelines."""

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.kaldi.segments import warn_of_empty
from kaldi_plugins.io.nist.labels import require_stretch
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.text import Line, parse_float, read_lines, write_lines

T = TypeVar("T")

IGNORE = "IGNORE_TIME_SEGMENT_IN_SCORING"
MONO = "1"
"""The name of the only channel."""
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Region:
    """A line of a UEM file, and the part that the other formats share. Times are in seconds."""

    recording: str
    channel: str
    start: float
    end: float


@dataclass(frozen=True)
class StmSegment(Region):
    speaker: str
    labels: tuple[str, ...]
    """The subsets that it is scored under."""
    words: tuple[str, ...]

    @property
    def is_ignored(self) -> bool:
        text = " ".join(self.words).upper()
        return IGNORE in text or IGNORE.replace("_", "") in text

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2


@dataclass(frozen=True)
class RttmTurn(Region):
    name: str
    """In the speaker's field."""
    non_speech: str | None = None
    """``music``, ``noise`` or ``other``; None for speech."""


def read_stm(name: FileName) -> list[StmSegment]:
    """As sclite reads it: a sixth field that starts with ``<`` holds labels, and is no word."""
    segments = []
    for line in read_lines(name):
        if line.text.startswith((";", "**")):
            continue
        with blame(line.place):
            _require_fields(fields := line.fields(), "file channel speaker start end")
            recording, channel, speaker, first, last, *words = fields
            start, end = parse_float(first), parse_float(last)
        if end < start:
            _log.warning("%s: the segment ends at %g s, before it starts", line.place, end)
        labels = words.pop(0)[1:].removesuffix(">").split(",") if words and words[0][0] == "<" else []
        segments.append(
            StmSegment(recording, channel, start, end, speaker, tuple(filter(None, labels)), tuple(words))
        )
    if not segments:
        raise InputError(f"{name}: it has no segments")
    return segments


def write_stm(name: FileName, segments: Iterable[StmSegment]) -> None:
    def line(segment: StmSegment) -> str:
        head = (
            f"{segment.recording} {segment.channel} {segment.speaker} {segment.start:.3f} {segment.end:.3f}"
        )
        return " ".join([head, f"<{','.join(segment.labels)}>", *segment.words])

    write_lines(name, map(line, sorted(segments, key=lambda s: (s.recording, s.channel, s.start))))


def read_uem(name: FileName) -> list[Region]:
    def parse(line: Line) -> Region:
        _require_fields(fields := line.fields(), "file channel start end")
        return Region(fields[0], fields[1], *_times(*fields[2:4]))

    return _read(name, parse)


def write_uem(name: FileName, regions: Iterable[Region]) -> None:
    write_lines(name, (f"{r.recording} {r.channel} {r.start:.3f} {r.end:.3f}" for r in regions))


def read_rttm(name: FileName) -> list[RttmTurn]:
    """The SPEAKER and NON-SPEECH lines; other types are passed over."""

    def parse(line: Line) -> RttmTurn | None:
        _require_fields(fields := line.fields(), "type file channel start duration spelling subtype name")
        kind, recording, channel, start, duration, _, subtype, speaker, *_ = fields
        if kind not in ("SPEAKER", "NON-SPEECH"):
            return None
        first, last = parse_float(start), round(parse_float(start) + parse_float(duration), 6)
        if last == round(first, 6):
            warn_of_empty(line.place, first, last)
            return None
        require_stretch(first, last)
        return RttmTurn(recording, channel, first, last, speaker, None if kind == "SPEAKER" else subtype)

    return [turn for turn in _read(name, parse) if turn]


def rttm_lines(turns: Iterable[RttmTurn]) -> Iterator[str]:
    """NIST's validator wants every name declared, so a SPKR-INFO line comes before its first turn."""
    declared = set()
    for turn in turns:
        source = f"{turn.recording} {turn.channel}"
        if (source, turn.name) not in declared:
            declared.add((source, turn.name))
            yield f"SPKR-INFO {source} <NA> <NA> <NA> unknown {turn.name} <NA> <NA>"
        kind = "NON-SPEECH" if turn.non_speech else "SPEAKER"
        times = f"{turn.start:.3f} {turn.end - turn.start:.3f}"
        yield f"{kind} {source} {times} <NA> {turn.non_speech or '<NA>'} {turn.name} <NA> <NA>"


def _read(name: FileName, parse: Callable[[Line], T]) -> list[T]:
    records = []
    for line in read_lines(name):
        if not line.text.startswith(";;"):
            with blame(line.place):
                records.append(parse(line))
    return records


def _require_fields(fields: list[str], layout: str) -> None:
    if len(fields) < len(layout.split()):
        raise InputError(f"expected a line that starts '{layout}'")


def _times(start: str, end: str) -> tuple[float, float]:
    first, last = parse_float(start), parse_float(end)
    if first != last:  # real references hold segments of no length
        require_stretch(first, last)
    return first, last
