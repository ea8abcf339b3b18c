"""Word errors of a CTM against an STM, matched by time as NIST's sclite does."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate

import numpy as np

from kaldi_plugins.arrays import Bools
from kaldi_plugins.asr.scoring import WordErrors, total_errors
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.ctm import CtmWord
from kaldi_plugins.io.nist import Region, StmSegment

ALL = "all"
_SUBSTITUTION_COST = 4
_GAP_COST = 3


def words_by_segment(
    references: Iterable[StmSegment], words: Iterable[CtmWord], regions: Iterable[Region] | None = None
) -> list[tuple[StmSegment, list[CtmWord]]]:
    """Each word goes to the first segment that ends after its middle, or else to the last.

    Ignored segments are left out with their words. So is whatever has its middle outside the ``regions``.
    """
    scored = defaultdict(list)
    for region in regions or ():
        scored[_track(region)].append(region)

    def is_scored(item: Region | CtmWord, middle: float) -> bool:
        return regions is None or any(r.start <= middle <= r.end for r in scored[_track(item)])

    tracks: dict[tuple[str, str], list[tuple[StmSegment, list[CtmWord]]]] = defaultdict(list)
    for segment in sorted(references, key=lambda segment: segment.start):
        if is_scored(segment, (segment.start + segment.end) / 2):
            tracks[_track(segment)].append((segment, []))
    ends = {track: list(accumulate((s.end for s, _ in pairs), max)) for track, pairs in tracks.items()}
    for word in sorted(words, key=lambda word: word.start):
        track, middle = _track(word), word.start + word.duration / 2
        if not is_scored(word, middle):
            continue
        if track not in ends:
            raise InputError(f"the reference has nothing for channel {word.channel} of '{word.recording}'")
        tracks[track][min(bisect_right(ends[track], middle), len(ends[track]) - 1)][1].append(word)
    return [pair for pairs in tracks.values() for pair in pairs if not pair[0].is_ignored]


def errors_by_segment(
    references: Iterable[StmSegment], words: Iterable[CtmWord], regions: Iterable[Region] | None = None
) -> list[tuple[StmSegment, WordErrors]]:
    counts = []
    for segment, found in words_by_segment(references, words, regions):
        errors, _ = align_words(plain_words(segment), [word.word for word in found])
        counts.append((segment, errors))
    return counts


def errors_by_label(counts: Iterable[tuple[StmSegment, WordErrors]]) -> dict[str, WordErrors]:
    """The errors of ``all`` segments, and then of those with each of the STM's labels."""
    subsets: dict[str, list[WordErrors]] = defaultdict(list)
    for segment, errors in counts:
        for subset in {ALL, *segment.labels}:
            subsets[subset].append(errors)
    return {name: total_errors(subsets[name]) for name in [ALL, *sorted(subsets.keys() - {ALL})]}


def plain_words(segment: StmSegment) -> Sequence[str]:
    if "{" in segment.words:
        raise InputError(
            f"the reference of {segment.recording} at {segment.start:g} s has alternatives in braces; "
            "choose one, or score with sclite"
        )
    return segment.words


def align_words(reference: Sequence[str], found: Sequence[str]) -> tuple[WordErrors, Bools]:
    """The errors, and which of the words found are right.

    With sclite's costs and its disregard of case. kaldialign has those too, but breaks ties otherwise.
    """
    wanted, got = (np.array([word.lower() for word in words], str) for words in (reference, found))
    substitution = _SUBSTITUTION_COST * (wanted[:, None] != got)
    ramp = _GAP_COST * np.arange(len(got) + 1)
    costs = [ramp]
    for row in substitution:
        entering = costs[-1] + _GAP_COST
        entering[1:] = np.minimum(entering[1:], costs[-1][:-1] + row)
        costs.append(np.minimum.accumulate(entering - ramp) + ramp)
    i, j, insertions, is_right = len(wanted), len(got), 0, np.zeros(len(got), bool)
    while j:
        if i and costs[i][j] == costs[i - 1][j - 1] + substitution[i - 1, j - 1]:
            i, j = i - 1, j - 1
            is_right[j] = not substitution[i, j]
        elif costs[i][j] == costs[i][j - 1] + _GAP_COST:
            j, insertions = j - 1, insertions + 1
        else:
            i -= 1
    substitutions = len(got) - insertions - int(is_right.sum())
    return WordErrors(len(wanted), substitutions, len(wanted) - len(got) + insertions, insertions), is_right


def _track(item: Region | CtmWord) -> tuple[str, str]:
    return item.recording.lower(), item.channel.lower()
