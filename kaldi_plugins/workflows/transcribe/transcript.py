"""Who said what, and when. Times are in seconds from the start of the recording."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

from kaldi_plugins.workflows.recognisers import Word

_TURN_PAUSE = 2.0  # seconds


class Segment(NamedTuple):
    """One speaker's speech, which the recogniser gets as an utterance. ``channel`` counts from 0."""

    start: float
    end: float
    speaker: str
    channel: int


class TimedWord(NamedTuple):
    text: str
    start: float
    end: float
    confidence: float | None = None


@dataclass(frozen=True)
class Turn:
    """What one speaker says without a pause of two seconds, or another's word on the same channel."""

    speaker: str
    channel: int
    words: Sequence[TimedWord]

    @property
    def start(self) -> float:
        return self.words[0].start

    @property
    def end(self) -> float:
        return self.words[-1].end

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)


@dataclass(frozen=True)
class Transcript:
    recording: str
    duration: float
    turns: Sequence[Turn]
    """By their starts. Those of different channels may overlap."""
    has_word_times: bool = True
    """If false, the recogniser gave none, and the words are spread over their segments by their lengths."""

    @classmethod
    def of(cls, recording: str, duration: float, found: Iterable[tuple[Segment, list[Word]]]) -> "Transcript":
        turns: list[tuple[Segment, list[TimedWord]]] = []
        has_times = True
        for segment, words in sorted(found, key=lambda pair: (pair[0].channel, pair[0].start)):
            if any(word.start is None or word.end is None for word in words):
                has_times, words = False, _spread(words, segment.end - segment.start)
            for word in _placed(words, segment):
                last, said = turns[-1] if turns else (None, [])
                is_same = last and (last.speaker, last.channel) == (segment.speaker, segment.channel)
                if is_same and word.start - said[-1].end < _TURN_PAUSE:
                    said.append(word)
                else:
                    turns.append((segment, [word]))
        made = (Turn(segment.speaker, segment.channel, words) for segment, words in turns)
        return cls(recording, duration, sorted(made, key=lambda turn: turn.start), has_times)

    @property
    def speakers(self) -> list[str]:
        """As they first speak."""
        return list(dict.fromkeys(turn.speaker for turn in self.turns))

    @property
    def text(self) -> str:
        return " ".join(turn.text for turn in self.turns)


def _spread(words: Sequence[Word], seconds: float) -> list[Word]:
    edges = [0, *accumulate(len(word.text) + 1 for word in words)]
    spans = pairwise(seconds * edge / edges[-1] for edge in edges)
    return [word._replace(start=start, end=end) for word, (start, end) in zip(words, spans, strict=True)]


def _placed(words: Sequence[Word], segment: Segment) -> Iterable[TimedWord]:
    """On the recording's clock, in milliseconds: in order, within the segment, and each of some length."""
    origin, stop = round(1000 * segment.start), round(1000 * segment.end)
    end = origin
    for index, word in enumerate(words):
        latest = stop - (len(words) - index - 1)
        start = max(min(origin + round(1000 * (word.start or 0)), latest - 1), end)
        end = max(min(origin + round(1000 * (word.end or 0)), latest), start + 1)
        confidence = None if word.confidence is None else round(word.confidence, 4)
        yield TimedWord(word.text, start / 1000, end / 1000, confidence)
