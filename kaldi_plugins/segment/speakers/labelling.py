"""From frame-level speaker embeddings to a speaker for each frame, in time that grows with their number.

Each block of a few minutes is cut into too many clusters, which are merged: within the block, then with those
of its neighbours, and so on up. Viterbi resegmentation places the turns.
"""

import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.segment.speakers.clustering import merge_clusters, renumbered, sums_by, unit, ward_clusters
from kaldi_plugins.segment.speakers.comparison import FRAME_WEIGHTS, Comparison, Weights
from kaldi_plugins.segment.speakers.resegmentation import best_path

_STEP_FRAMES = 4
_PAUSE_FRAMES = 6
_WINDOW_STEPS, _HOP_STEPS = 8, 4
_BLOCK_STEPS = 1800
_WINDOWS_A_CLUSTER, _MOST_CLUSTERS = 4, 40
_PENALTY, _PAUSE_PENALTY = 0.4, 0.1
_SURE_ODDS = 1.5
"""A merge cannot be undone, so those below this wait until the whole recording has its say."""
_PARTS = 5
_LEAST_SPEAKER_STEPS = 12
_MINOR_SHARE = 0.15


class _Steps(NamedTuple):
    """Speech in steps of up to 0.16 s, none of which spans a pause."""

    embeddings: Floats
    penalties: Floats
    """The cost of a change of speaker before each."""
    weights: Weights

    def part(self, start: int, stop: int) -> "_Steps":
        return _Steps(self.embeddings[start:stop], self.penalties[start:stop], self.weights)

    def windows(self) -> Floats:
        """(windows, dimensions), of unit length."""
        count = len(self.embeddings)
        firsts = np.arange(0, max(count - _WINDOW_STEPS, 0) + 1, _HOP_STEPS)
        spans = np.minimum(firsts[:, None] + np.arange(_WINDOW_STEPS), count - 1)
        return unit(self.embeddings[spans].sum(axis=1))

    def resegmented(self, labels: Ints, least: int, centres: Floats | None = None) -> Ints:
        """Unless that would leave fewer speakers than were asked for."""
        centres = unit(sums_by(labels, self.embeddings)) if centres is None else centres
        if len(centres) == 1:
            return labels
        blocks = [self.part(*edges) for edges in pairwise(_block_edges(len(labels)))]
        better = renumbered(
            np.concatenate([best_path(b.embeddings @ centres.T, b.penalties) for b in blocks])
        )
        return better if better.max() + 1 >= least else labels

    def merged(self, labels: Ints, odds: float, least: int, most: int | None = None) -> Ints:
        if (count := labels.max() + 1) <= least:
            return labels
        comparison = Comparison(self.embeddings, labels, self.penalties > _PAUSE_PENALTY)
        groups = merge_clusters(count, partial(comparison.log_odds, weights=self.weights), odds, least, most)
        return self.resegmented(groups[labels], least)


def label_speakers(
    frames: Ints,
    embeddings: Floats,
    least: int = 1,
    most: int | None = None,
    weights: Weights = FRAME_WEIGHTS,
) -> Ints:
    """A speaker for each of these frames of speech, from their embeddings of (frames, dimensions).

    There are fewer than ``least`` only if there is too little speech.
    """
    gaps, index = np.diff(frames, prepend=-np.inf) - 1, np.arange(len(frames))
    firsts = np.flatnonzero((index - np.maximum.accumulate(np.where(gaps > 1, index, 0))) % _STEP_FRAMES == 0)
    sums = np.empty((len(firsts), embeddings.shape[1]), np.float32)
    ends = np.append(firsts, len(frames))
    for start, stop in pairwise(_block_edges(len(firsts))):
        block = embeddings[ends[start] : ends[stop]].astype(np.float32)
        block /= np.sqrt(np.linalg.norm(block, axis=1, keepdims=True)) + 1e-12  # or a few frames outweigh all
        sums[start:stop] = np.add.reduceat(block, firsts[start:stop] - ends[start])
    sums /= np.sqrt(np.vecdot(sums, sums)).mean() + 1e-12
    steps = _Steps(sums, np.where(gaps[firsts] >= _PAUSE_FRAMES, _PAUSE_PENALTY, _PENALTY), weights)
    labels = _without_slight_speakers(steps, _sure_clusters(steps, least), least)
    for _ in range(2):  # resegmentation cleans the clusters, which may then be seen to be one
        labels = steps.merged(labels, 0, least, most)
    return _without_slight_speakers(steps, labels, least).repeat(np.diff(ends))


def _block_edges(count: int) -> list[int]:
    return np.linspace(0, count, -(-count // _BLOCK_STEPS) + 1, dtype=int).tolist()


def _sure_clusters(steps: _Steps, least: int) -> Ints:
    edges = _block_edges(len(steps.embeddings))
    if (blocks := len(edges) - 1) == 1:
        return steps.merged(steps.resegmented(_many_clusters(steps, least), least), _SURE_ODDS, least)
    size = _PARTS ** math.ceil(math.log(blocks, _PARTS) - 1 - 1e-9)
    edges = np.linspace(0, edges[-1], -(-blocks // size) + 1, dtype=int).tolist()
    labels = np.full(edges[-1], -1)
    for start, stop in pairwise(edges):
        own = _sure_clusters(steps.part(start, stop), -(-least // (len(edges) - 1)))
        labels[start:stop] = labels.max() + 1 + own
    return steps.merged(labels, _SURE_ODDS, least)


def _many_clusters(steps: _Steps, least: int) -> Ints:
    windows = steps.windows()
    count = max(min(len(windows) // _WINDOWS_A_CLUSTER, _MOST_CLUSTERS), 2 * least)
    nearest = (np.arange(len(steps.embeddings)) - (_WINDOW_STEPS - _HOP_STEPS) // 2) // _HOP_STEPS
    return ward_clusters(windows, count)[np.clip(nearest, 0, len(windows) - 1)]


def _without_slight_speakers(steps: _Steps, labels: Ints, least: int) -> Ints:
    """Laughs, coughs and murmurs are unlike anybody, but are no evidence of another speaker.

    Their clusters are tiny, or else small and scattered in short turns.
    """
    sizes, starts = np.bincount(labels), np.flatnonzero(np.diff(labels, prepend=-1))
    usual_turns = np.bincount(labels[starts], np.diff(starts, append=len(labels)) ** 2) / sizes
    is_speaker = np.where(sizes < _MINOR_SHARE * sizes.max(), usual_turns, sizes) >= _LEAST_SPEAKER_STEPS
    kept = np.lexsort((-sizes, ~is_speaker))[: max(is_speaker.sum(), least)]
    if len(kept) == len(sizes):
        return labels
    centres = unit(sums_by(labels, steps.embeddings))
    owners = (centres @ centres[kept].T).argmax(axis=1)
    owners[kept] = np.arange(len(kept))
    return steps.resegmented(owners[labels], least, centres[kept])
