"""Word boundaries. A determinised graph moves word labels, so we find each word again among the phones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaldi_plugins.asr.lang import Lang
from kaldi_plugins.asr.transitions import PhoneSpan


class WordSpan(NamedTuple):
    word: str
    start: int
    end: int
    """The frame after its last."""


def word_spans(lang: Lang, word_ids: Sequence[int], spans: Sequence[PhoneSpan]) -> list[WordSpan]:
    """The frames of each word. If a path broke off, the words that it left unfinished share its tail."""
    phones = tuple(span.phone for span in spans)
    # matches[i] maps each phone position at which the first i words can end to where word i - 1 starts.
    matches: list[dict[int, tuple[int, int]]] = [{0: (0, 0)}]
    for word in word_ids:
        ends = {
            start + len(sounds): (previous, start)
            for previous in matches[-1]
            for start in _after_optional_silence(phones, previous, lang.pauses)
            for sounds in lang.pronunciations.get(word, ())
            if phones[start : start + len(sounds)] == sounds
        }
        if not ends:
            break
        matches.append(ends)
    position = max(matches[-1])
    tail = np.linspace(
        spans[position - 1].end if position else 0, spans[-1].end, len(word_ids) - len(matches) + 2
    )
    frames = []
    for ends in reversed(matches[1:]):
        previous, start = ends[position]
        frames.append((spans[start].start, spans[position - 1].end))
        position = previous
    frames = [*reversed(frames), *zip(map(int, tail), map(int, tail[1:]), strict=False)]
    return [WordSpan(lang.word_names[word], *span) for word, span in zip(word_ids, frames, strict=True)]


def _after_optional_silence(phones: tuple[int, ...], position: int, pauses: tuple[int, ...]) -> range:
    return range(position, position + 1 + (position < len(phones) and phones[position] in pauses))
