"""The alignment of recognised words with a reference, with the costs and the ties of NIST's sclite.

Either side may offer alternatives. kaldialign has the same costs, but takes none and breaks ties otherwise.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from kaldi_plugins.arrays import Bools, Floats
from kaldi_plugins.asr.scoring import WordErrors


class Word(NamedTuple):
    text: str
    """As it is compared."""
    is_optional: bool = False
    """It is right even if the other side lacks it."""
    is_null: bool = False
    """It stands for no word at all."""
    place: int = -1
    """The caller's number for it."""


Phrase: TypeAlias = Sequence["Word | list[Phrase]"]
"""Words, and lists of alternatives of which any one will do."""

SUBSTITUTION_COST, GAP_COST, _OPTIONAL_COST, _NULL_COST = 4, 3, 2, 0.001


class Alignment(NamedTuple):
    errors: WordErrors
    pairs: list[tuple[Word | None, Word | None]]
    """A word of the reference and one that was found, in order. None is a gap."""


def is_match(wanted: Word | None, got: Word | None, fragments: bool = False) -> bool:
    """With ``fragments``, ``-ing`` and ``th-`` match the words that end or start so."""
    if wanted and got:
        for part, whole in ((wanted.text, got.text), (got.text, wanted.text)) if fragments else ():
            if part[1:] and "-" in (part[0], part[-1]):
                return whole.endswith(part[1:]) if part[0] == "-" else whole.startswith(part[:-1])
        return wanted.text == got.text
    return any(word.is_optional for word in (wanted, got) if word)


def align(reference: Phrase, found: Phrase, fragments: bool = False) -> Alignment:
    pairs = _cheapest_pairs(_Network(reference), _Network(found), fragments)
    wrong = [pair for pair in pairs if not is_match(*pair, fragments)]
    deletions, insertions = (sum(pair[side] is None for pair in wrong) for side in (1, 0))
    substitutions = len(wrong) - deletions - insertions
    return Alignment(WordErrors(len(pairs) - insertions, substitutions, deletions, insertions), pairs)


def mark_words(reference: Iterable[str], found: Iterable[str]) -> Bools:
    """Which of the words found are right. For plain transcripts, which have no markup; case is ignored."""
    first, second = ([Word(word.lower()) for word in words] for words in (reference, found))
    pairs = align(first, second).pairs
    return np.array([is_match(wanted, got) for wanted, got in pairs if got], bool)


class _Network:
    """The words of a phrase, numbered from 1, each with those that it may follow. 0 is the start."""

    def __init__(self, phrase: Phrase) -> None:
        self.words, self.before = [Word("")], [[0]]
        self.last = self._add(phrase, [0])
        self.texts = np.array([word.text for word in self.words])
        costs = [
            _NULL_COST if word.is_null else _OPTIONAL_COST if word.is_optional else GAP_COST
            for word in self.words
        ]
        # Sums are single precision as in sclite, where their rounding decides ties once a null is among them.
        self.gaps = np.array(costs, np.float32)
        self.has_nulls = any(word.is_null for word in self.words)
        self.is_chain = all(before == [index] for index, before in enumerate(self.before[1:]))

    def _add(self, phrase: Phrase, before: list[int]) -> list[int]:
        for item in phrase:
            if isinstance(item, Word):
                self.words.append(item)
                self.before.append(before)
                before = [len(self.words) - 1]
            else:
                before = [end for choice in item for end in self._add(choice, before)]
        return before


def _costs(wanted: _Network, got: _Network, fragments: bool) -> Floats:
    """Of the cheapest alignment that ends in each pair of words."""
    costs = np.full((len(wanted.words), len(got.words)), np.inf, np.float32)
    costs[0, 0] = 0
    sources = np.concatenate(got.before)
    starts = np.cumsum([0, *map(len, got.before[:-1])])
    ramp, nulls = got.gaps.cumsum(), np.array([word.is_null for word in got.words])
    hyphenated = [j for j, word in enumerate(got.words) if "-" in word.text]
    for i, (row, word) in enumerate(zip(costs, wanted.words, strict=True)):
        if i:
            above = costs[wanted.before[i]].min(axis=0)
            same = got.texts == word.text
            for j in (range(len(same)) if "-" in word.text else hyphenated) if fragments else ():
                same[j] = is_match(word, got.words[j], fragments)
            pairing = np.where(same, nulls & word.is_null, np.float32(SUBSTITUTION_COST))
            np.add(above, wanted.gaps[i], out=row)
            np.minimum(row[1:], (np.minimum.reduceat(above[sources], starts) + pairing)[1:], out=row[1:])
        if got.is_chain and not (wanted.has_nulls or got.has_nulls):  # whole numbers, so this is exact
            row[:] = np.minimum.accumulate(row - ramp) + ramp
        else:
            for j in range(1, len(row)):
                row[j] = min(row[j], *(row[k] + got.gaps[j] for k in got.before[j]))
    return costs


def _cheapest_pairs(
    wanted: _Network, got: _Network, fragments: bool
) -> list[tuple[Word | None, Word | None]]:
    """Of equal steps back, a pairing goes before an insertion, and that before a deletion."""
    costs = _costs(wanted, got, fragments)

    def cheapest(rows: list[int], columns: list[int]) -> tuple[int, int]:
        return min(((i, j) for i in rows for j in columns), key=costs.__getitem__)

    pairs: list[tuple[Word | None, Word | None]] = []
    i, j = cheapest(wanted.last, got.last)
    while i or j:
        first, second = wanted.words[i], got.words[j]
        are_nulls = first.is_null and second.is_null
        pairing = np.float32(are_nulls if is_match(first, second, fragments) else SUBSTITUTION_COST)
        pair: tuple[Word | None, Word | None]
        if i and j and costs[back := cheapest(wanted.before[i], got.before[j])] + pairing == costs[i, j]:
            pair = first, second
        elif j and costs[back := cheapest([i], got.before[j])] + got.gaps[j] == costs[i, j]:
            pair = None, second
        else:
            back, pair = cheapest(wanted.before[i], [j]), (first, None)
        if not all(word.is_null for word in pair if word):
            pairs.append(pair)
        i, j = back
    return pairs[::-1]
