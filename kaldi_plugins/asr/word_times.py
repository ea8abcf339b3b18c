"""Word boundaries. A determinised graph moves word labels, so we find each word again among the phones."""

from collections.abc import Iterator, Sequence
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
            end: (previous, start)
            for previous in matches[-1]
            for start in _after_pauses(lang, phones, previous)
            for end in word_ends(lang, word, phones, start)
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


def word_ends(lang: Lang, word: int, phones: tuple[int, ...], start: int) -> Iterator[int]:
    """Where among the phones a word can end: by the lexicon, or else by ``word_boundary.int``."""
    if word in lang.pronunciations:
        ends = ((start + len(pron), pron) for pron in lang.pronunciations[word])
        yield from (end for end, pron in ends if phones[start:end] == pron)
    elif lang.boundaries:
        for index in range(start, len(phones)):
            last, more = ("singleton", "begin") if index == start else ("end", "internal")
            if (place := lang.boundaries.get(phones[index])) == last:
                yield index + 1
            if place != more:
                return
    elif word in lang.open_words:  # any phones will do, so its neighbours decide
        for index in range(start, len(phones)):
            if lang.is_pause(phones[index]):
                return
            yield index + 1


def _after_pauses(lang: Lang, phones: tuple[int, ...], position: int) -> Iterator[int]:
    yield position
    while position < len(phones) and lang.is_pause(phones[position]):
        yield (position := position + 1)
        if not lang.boundaries:  # a second pause is then a word that sounds like silence
            return
