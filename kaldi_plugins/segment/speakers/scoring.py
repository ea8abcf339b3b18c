"""The diarisation error rate (DER), as NIST's md-eval defines it."""

from collections.abc import Collection, Sequence
from dataclasses import astuple, dataclass
from typing import TypeAlias

import numpy as np

from kaldi_plugins.arrays import Bools, Floats, Ints

Span: TypeAlias = tuple[float, float]
Turn: TypeAlias = tuple[float, float, str]
"""Start and end in seconds, and the speaker."""

_DECIMALS = 7


@dataclass(frozen=True)
class DiarisationErrors:
    """Seconds of speaker time, in which two who speak at once count twice. Recordings' can be added."""

    scored: float = 0
    missed: float = 0
    false_alarm: float = 0
    confusion: float = 0

    @property
    def der(self) -> float:
        """In percent."""
        return self.percent(self.missed + self.false_alarm + self.confusion)

    def percent(self, seconds: float) -> float:
        return 100 * seconds / self.scored if self.scored else float("nan")

    def __add__(self, other: "DiarisationErrors") -> "DiarisationErrors":
        return DiarisationErrors(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))


def score_diarisation(
    reference: Collection[Turn],
    hypothesis: Collection[Turn],
    *,
    regions: Sequence[Span] | None = None,
    collar: float = 0,
    skip_overlap: bool = False,
    excluded: Sequence[Span] = (),
    unscored: Sequence[Span] = (),
) -> DiarisationErrors:
    """Score one recording within ``regions``, by default from the reference's first turn to its last.

    Speakers are paired so that they share the most time in the regions, less what is ``excluded``. Only
    then are the ``unscored`` spans left out, ``collar`` seconds each side of the reference's boundaries, and
    its overlaps.
    """
    from scipy.optimize import linear_sum_assignment

    true_spans, found_spans = ([turn[:2] for turn in turns] for turns in (reference, hypothesis))
    if regions is None:
        regions = [(min(true_spans)[0], max(end for _, end in true_spans))] if reference else []
    unscored = [*unscored, *((time - collar, time + collar) for span in true_spans for time in span)]
    edges = np.unique(np.round([*true_spans, *found_spans, *regions, *excluded, *unscored], _DECIMALS))
    if len(edges) < 2:
        return DiarisationErrors()

    def activity(turns: Collection[Turn]) -> Bools:
        """(speakers, intervals between edges)."""
        spans: dict[str, list[Span]] = {}
        for start, end, speaker in turns:
            spans.setdefault(speaker, []).append((start, end))
        return np.array([_cover(spans[name], edges) > 0 for name in sorted(spans)], bool).reshape(
            -1, len(edges) - 1
        )

    true, found = activity(reference), activity(hypothesis)
    seconds = np.diff(edges) * (_cover(regions, edges) > 0) * (_cover(excluded, edges) == 0)
    shared = np.array([found[:, own] @ seconds[own] for own in true]).reshape(len(true), len(found))
    rows, columns = linear_sum_assignment(shared, maximize=True)
    right, speaking, heard = (true[rows] & found[columns]).sum(axis=0), true.sum(axis=0), found.sum(axis=0)
    seconds *= (_cover(unscored, edges) == 0) & ((speaking < 2) | (not skip_overlap))
    both = np.minimum(speaking, heard)
    return DiarisationErrors(
        *(float(seconds @ n) for n in (speaking, speaking - both, heard - both, both - right))
    )


def _cover(spans: Sequence[Span], edges: Floats) -> Ints:
    """How many of the spans cover each interval between the edges."""
    starts, ends = edges.searchsorted(np.round(np.reshape(spans, (-1, 2)), _DECIMALS).T)
    return (np.bincount(starts, minlength=len(edges)) - np.bincount(ends, minlength=len(edges))).cumsum()[:-1]
