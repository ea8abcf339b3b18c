"""The best sequence of classes in which each lasts a least number of frames."""

from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats


class Run(NamedTuple):
    """Frames ``start`` to ``stop``, all of one class."""

    start: int
    stop: int
    label: int


def best_runs(scores: Floats, transitions: Floats, min_frames: int) -> list[Run]:
    """Viterbi over log scores (frames, classes) and log weights (from, to) of a change of class.

    With C the cumulative scores, the best path whose last run has class c and ends at t scores
    C[t, c] + max over s <= t - min_frames of (entry[s, c] - C[s, c]). So ``min_frames`` frames depend only
    on earlier ones, and are done at once.
    """
    frames, classes = scores.shape
    if frames < 2 * min_frames or classes == 1:
        return [Run(0, frames, int(scores.sum(axis=0).argmax()))]
    changes = np.where(np.eye(classes, dtype=bool), -np.inf, transitions)
    starts = np.zeros((frames + 1, classes), np.int32)  # of the best run of each class that ends here
    previous = np.zeros((frames + 1, classes), np.uint8)  # the best class before a run that starts here
    total = scores[: min_frames - 1].sum(axis=0, dtype=np.float64)
    leads = np.full((min_frames, classes), -np.inf)  # entry - C, min_frames before the ends in hand
    leads[0] = 0
    best, best_start = np.full(classes, -np.inf), np.zeros(classes, np.int32)
    for first in range(min_frames, frames + 1, min_frames):
        ends = np.arange(first, min(first + min_frames, frames + 1))
        leads = leads[: len(ends)]
        totals = total + scores[first - 1 : ends[-1]].cumsum(axis=0, dtype=np.float64)
        bests = np.maximum(np.maximum.accumulate(leads), best)
        starts[ends] = np.maximum.accumulate(np.where(leads == bests, ends[:, None] - min_frames, best_start))
        entries = (totals + bests)[:, :, None] + changes
        previous[ends] = entries.argmax(axis=1)
        leads = entries.max(axis=1) - totals
        total, best, best_start = totals[-1], bests[-1], starts[ends[-1]]

    runs = []
    stop, label = frames, int((total + best).argmax())
    while stop:
        start = int(starts[stop, label])
        runs.append(Run(start, stop, label))
        stop, label = start, int(previous[start, label])
    return runs[::-1]
