"""NIST's CTM: one recognised word a line, with its time and optionally a confidence."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.text import parse_float, read_lines, write_lines
from kaldi_plugins.options import is_number

_BEGIN, _OR, _END = "<ALT_BEGIN>", "<ALT>", "<ALT_END>"
_NO_VALUE = ("NA", "<NA>", "*", "-")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CtmWord:
    """Times are in seconds from the start of the recording."""

    recording: str
    channel: str
    start: float
    duration: float
    word: str
    confidence: float | None = None

    @property
    def middle(self) -> float:
        return self.start + self.duration / 2

    def line(self) -> str:
        confidence = "" if self.confidence is None else f" {self.confidence:.4f}"
        return f"{self.recording} {self.channel} {self.start:.3f} {self.duration:.3f} {self.word}{confidence}"


@dataclass(frozen=True)
class CtmAlternatives:
    """Runs of words of which any one may be taken, as NIST's csrfilt.sh writes them."""

    recording: str
    channel: str
    choices: list[list[CtmWord]]

    @property
    def start(self) -> float:
        """Of the last word, since a null may have no time."""
        return max((word.start for choice in self.choices for word in choice), default=0)

    @property
    def middle(self) -> float:
        """Of the last word, which is where sclite takes them all to be."""
        return max((word.middle for choice in self.choices for word in choice), default=0)


CtmEntry: TypeAlias = CtmWord | CtmAlternatives


def read_ctm(name: FileName) -> list[CtmEntry]:
    """Fields after the confidence, such as a word's type and speaker, are passed over."""
    entries: list[CtmEntry] = []
    choices: list[list[CtmWord]] = []
    has_warned = False
    for line in read_lines(name):
        if line.text.startswith(";"):
            continue
        with blame(line.place):
            word = _parse(fields := line.fields())
            if (
                fields[5:]
                and word.confidence is None
                and fields[5].upper() not in _NO_VALUE
                and not has_warned
            ):
                _log.warning("%s: '%s' is no confidence, and is passed over", line.place, fields[5])
                has_warned = True
            tag = word.word.upper()
            if tag in (_BEGIN, _OR, _END) and (tag == _BEGIN) == bool(choices):
                raise InputError(f"{tag} is out of place; expected {_BEGIN} ... {_OR} ... {_END}")
        if tag in (_BEGIN, _OR):
            choices.append([])
        elif tag == _END:
            entries.append(CtmAlternatives(word.recording, word.channel, choices))
            choices = []
        elif choices:
            choices[-1].append(word)
        else:
            entries.append(word)
    if choices:
        raise InputError(f"{name}: its last {_BEGIN} has no {_END}")
    return entries


def write_ctm(name: FileName, words: Iterable[CtmWord]) -> None:
    write_lines(name, (word.line() for word in words))


def _parse(fields: list[str]) -> CtmWord:
    if len(fields) < 5:
        raise InputError("expected 'recording channel start duration word [confidence]'")
    recording, channel, start, duration, word, *rest = fields
    # && marks a doubtful time, and * stands for none.
    times = [0 if text == "*" else parse_float(text) for text in (start.removeprefix("&&"), duration)]
    confidence = float(rest[0]) if rest and is_number(rest[0]) else None
    return CtmWord(recording, channel, times[0], times[1], word, confidence)
