"""Breaking a transcript into subtitles that can be read: two short lines, for a few seconds."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from kaldi_plugins.workflows.transcribe.transcript import TimedWord, Transcript

LINE_LENGTH, LONGEST_SECONDS = 42, 7.0
_SHORTEST_SECONDS, _LONGEST_PAUSE = 1.0, 1.0
# How much a break gains from the word before it; a second of pause counts 2.
_PUNCTUATION = {**dict.fromkeys(".?!。？！", 1.5), **dict.fromkeys(",;:，、", 0.7)}  # noqa: RUF001


class Cue(NamedTuple):
    start: float
    end: float
    speaker: str
    lines: list[str]


def cues(transcript: Transcript, *, labelled: bool) -> list[Cue]:
    """A cue has one speaker. If ``labelled``, and there are several, each turn starts with their name."""
    found, labelled = [], labelled and len(transcript.speakers) > 1
    for turn in transcript.turns:
        words = list(turn.words)
        if labelled:
            words[0] = words[0]._replace(text=f"{turn.speaker}: {words[0].text}")
        pauses = [at for at in range(1, len(words)) if words[at].start - words[at - 1].end > _LONGEST_PAUSE]
        for first, last in pairwise([0, *pauses, len(words)]):
            found += [Cue(p[0].start, p[-1].end, turn.speaker, _lines(p)) for p in _parts(words[first:last])]
    found.sort(key=lambda cue: cue.start)
    # A short cue stays until it can be read, or the next one comes.
    limits = [*(cue.start for cue in found[1:]), transcript.duration]
    return [
        cue._replace(end=max(cue.end, min(cue.start + _SHORTEST_SECONDS, limit)))
        for cue, limit in zip(found, limits, strict=False)
    ]


def _parts(words: Sequence[TimedWord]) -> Iterator[Sequence[TimedWord]]:
    """Halve what does not fit: near the middle, and best after a sentence or at a pause."""
    fits = words[-1].end - words[0].start <= LONGEST_SECONDS and len(_lines(words)) <= 2
    if fits or len(words) == 1:
        yield words
        return

    def merit(at: int) -> float:
        pause, imbalance = words[at].start - words[at - 1].end, abs(2 * at / len(words) - 1)
        return _PUNCTUATION.get(words[at - 1].text[-1], 0) + 2 * pause - 2 * imbalance**2

    margin = max(len(words) // 8, 1)
    at = max(range(margin, len(words) - margin + 1), key=merit)
    yield from _parts(words[:at])
    yield from _parts(words[at:])


def _lines(words: Sequence[TimedWord]) -> list[str]:
    """As few as will do, and of about equal length."""
    text = " ".join(word.text for word in words)

    def wrapped(width: int) -> list[str]:
        return textwrap.wrap(text, width, break_on_hyphens=False, break_long_words=width == LINE_LENGTH)

    if len(lines := wrapped(LINE_LENGTH)) != 2:
        return lines
    evener = map(wrapped, range(len(text) // 2, LINE_LENGTH))
    return next((each for each in evener if len(each) == 2 and max(map(len, each)) <= LINE_LENGTH), lines)
