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
_TURN_TYPES = ("SPEAKER", "NON-SPEECH")
_TIMED_TYPES = (
    *_TURN_TYPES,
    "NOSCORE",
    "SEGMENT",
    "LEXEME",
    "NON-LEX",
    "FILLER",
    "EDIT",
    "IP",
    "SU",
    "CB",
    "A/P",
)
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


@dataclass(frozen=True)
class RttmRecord(Region):
    kind: str
    """Its type, such as ``SPEAKER`` or ``NOSCORE``."""
    subtype: str
    name: str
    place: str
    """``file:number``, for messages."""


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


def read_rttm_records(name: FileName) -> list[RttmRecord]:
    """The lines of every type that has times."""
    passed_over = {"SPKR-INFO", "NO_RT_METADATA"}

    def parse(line: Line) -> RttmRecord | None:
        _require_fields(fields := line.fields(), "type file channel start duration spelling subtype name")
        kind, recording, channel, start, duration, _, subtype, speaker, *_ = fields
        if (kind := kind.upper()) not in _TIMED_TYPES:
            if kind not in passed_over:
                passed_over.add(kind)
                _log.warning("%s: RTTM has no type '%s'; such lines are passed over", line.place, fields[0])
            return None
        first = parse_float(start.removesuffix("*"))  # a star marks a time that is only estimated
        is_point = kind not in _TURN_TYPES and duration.upper() == "<NA>"
        last = round(first + (0 if is_point else parse_float(duration.removesuffix("*"))), 6)
        if last != round(first, 6):
            require_stretch(first, last)
        return RttmRecord(recording, channel, first, last, kind, subtype, speaker, line.place)

    return [record for record in _read(name, parse) if record]


def read_rttm(name: FileName) -> list[RttmTurn]:
    """The SPEAKER and NON-SPEECH lines; other types are passed over."""
    turns = []
    for each in read_rttm_records(name):
        if each.kind in _TURN_TYPES and each.end == round(each.start, 6):
            warn_of_empty(each.place, each.start, each.end)
        elif each.kind in _TURN_TYPES:
            non_speech = None if each.kind == "SPEAKER" else each.subtype
            turns.append(RttmTurn(each.recording, each.channel, each.start, each.end, each.name, non_speech))
    return turns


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
        if not line.text.startswith((";", "#")):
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
