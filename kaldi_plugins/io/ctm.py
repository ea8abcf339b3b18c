"""NIST's CTM: one recognised word a line, with its time and optionally a confidence."""

from collections.abc import Iterable
from dataclasses import dataclass

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.text import parse_float, read_lines, write_lines


@dataclass(frozen=True)
class CtmWord:
    """Times are in seconds from the start of the recording."""

    recording: str
    channel: str
    start: float
    duration: float
    word: str
    confidence: float | None = None

    def line(self) -> str:
        confidence = "" if self.confidence is None else f" {self.confidence:.4f}"
        return f"{self.recording} {self.channel} {self.start:.3f} {self.duration:.3f} {self.word}{confidence}"


def read_ctm(name: FileName) -> list[CtmWord]:
    words = []
    for line in read_lines(name):
        if line.text.startswith(";;"):
            continue
        with blame(line.place):
            fields = line.fields()
            if len(fields) not in (5, 6):
                raise InputError("expected 'recording channel start duration word [confidence]'")
            recording, channel, start, duration, word, *rest = fields
            confidence = parse_float(rest[0]) if rest else None
            words.append(
                CtmWord(recording, channel, parse_float(start), parse_float(duration), word, confidence)
            )
    return words


def write_ctm(name: FileName, words: Iterable[CtmWord]) -> None:
    write_lines(name, (word.line() for word in words))
