"""Labels of acoustic conditions: lines of ``recording start end sex channel background``."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.kaldi.segments import MAX_OVERSHOOT, warn_of_empty
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.text import Line, parse_float, read_lines, write_lines

T = TypeVar("T")

SEXES = ("M", "F", "-")
CHANNELS = ("clear", "telephone", "distorted")
SOUNDS = ("music", "noise", "speech")


@dataclass(frozen=True)
class Label:
    """The acoustic condition of a stretch of a recording, with times in seconds."""

    start: float
    end: float
    sex: str
    """``M``, ``F``, or ``-`` if nobody speaks."""
    channel: str = "clear"
    """``clear``, ``telephone`` or ``distorted``."""
    background: tuple[str, ...] = ()
    """Any of ``music``, ``noise`` and ``speech``."""

    def __post_init__(self) -> None:
        require_stretch(self.start, self.end)
        require_one_of("sex", [self.sex], SEXES)
        require_one_of("channel", [self.channel], CHANNELS)
        require_one_of("background", self.background, SOUNDS)


class LabelFile:
    """The labels of each recording, in order of time. It can name the line of a label that does not fit."""

    def __init__(self, name: FileName) -> None:
        self._places: dict[tuple[str, Label], str] = {}
        self.labels: dict[str, list[Label]] = {}
        found = defaultdict(list)
        for line in read_lines(name):
            if not line.text.startswith("#"):
                with blame(line.place):
                    recording, label = _parse(line)
                if label:
                    found[recording].append((label, line.place))
                    self._places[recording, label] = line.place
        if not found:
            raise InputError(f"{name} holds no labels")
        for recording, entries in found.items():
            entries.sort(key=lambda entry: entry[0].start)
            for (first, first_place), (second, place) in pairwise(entries):
                if second.start < first.end:
                    raise InputError(
                        f"{place}: it starts at {second.start:g} s, and so overlaps {first_place}, which "
                        f"ends at {first.end:g} s"
                    )
            self.labels[recording] = [label for label, _ in entries]

    def require_within(self, recording: str, duration: float) -> None:
        for label in self.labels[recording]:
            if label.end > duration + MAX_OVERSHOOT:
                place = self._places[recording, label]
                raise InputError(f"{place}: it ends at {label.end:g} s, but {recording} lasts {duration:g} s")

    def require_known(self, recordings: Iterable[str], source: str) -> None:
        known = set(recordings)
        for (recording, _), place in self._places.items():
            if recording not in known:
                raise InputError(f"{place}: the recording '{recording}' is not in {source}")


def write_labels(name: FileName, labels: Mapping[str, Sequence[Label]]) -> None:
    def line(recording: str, label: Label) -> str:
        background = ",".join(label.background) or "-"
        return f"{recording} {label.start:.3f} {label.end:.3f} {label.sex} {label.channel} {background}"

    write_lines(name, (line(key, label) for key in sorted(labels) for label in labels[key]))


def longest_within(labels: Iterable[Label], start: float, end: float, key: Callable[[Label], T]) -> T | None:
    """The value of ``key`` that holds for the longest time between ``start`` and ``end``."""
    seconds: dict[T, float] = defaultdict(float)
    for label in labels:
        if label.start < end and start < label.end:
            seconds[key(label)] += min(end, label.end) - max(start, label.start)
    return max(seconds, key=seconds.__getitem__, default=None)


def require_stretch(start: float, end: float) -> None:
    if not 0 <= start < end:
        raise InputError(f"{start:g} to {end:g} s is no stretch of time; 0 <= start < end must hold")


def require_one_of(field: str, values: Iterable[str], allowed: Sequence[str]) -> None:
    for value in values:
        if value not in allowed:
            raise InputError(f"'{value}' is not a known {field}; give one of: {' '.join(allowed)}")


def _parse(line: Line) -> tuple[str, Label | None]:
    if len(fields := line.fields()) != 6:
        raise InputError(f"expected 'recording start end sex channel background', not {len(fields)} fields")
    recording, start, end, sex, channel, background = fields
    sounds = () if background == "-" else tuple(sorted(set(background.split(","))))
    first, last = parse_float(start), parse_float(end)
    if first == last:
        warn_of_empty(line.place, first, last)
        return recording, None
    return recording, Label(first, last, sex, channel, sounds)
