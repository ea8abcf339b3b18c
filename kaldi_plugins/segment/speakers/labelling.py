"""From frame-level speaker embeddings to a speaker for each frame, in time that grows with their number.

Each block of a few minutes is cut into too many clusters, which are merged. The blocks' speakers are then
linked, and Viterbi resegmentation places the turns.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.segment.speakers.clustering import (
    merge_clusters,
    neighbour_counts,
    renumbered,
    sums_by,
    unit,
    ward_clusters,
)
from kaldi_plugins.segment.speakers.resegmentation import best_path

_STEP_FRAMES = 4
_PAUSE_FRAMES = 6
_WINDOW_STEPS, _HOP_STEPS = 8, 4
_BLOCK_STEPS = 1800
_WINDOWS_A_CLUSTER, _MOST_CLUSTERS = 6, 30
_PENALTY, _PAUSE_PENALTY = 0.5, 0.2
_SAME_SPEAKER = 0.8
_SHORT_WEIGHT, _FEW_WINDOWS, _ENOUGH_WINDOWS = 0.07, 40, 150
_MARGINS = (0.3, 0.12, 0, 0)
"""The surest merges come first, and resegmentation cleans the clusters before the next."""
_SAME_IN_OTHER_BLOCK = 0.86
_LINKED_AT_ONCE = 200
_SAMPLED_WINDOWS, _MOST_SAMPLED = 60, 3000
_LEAST_SPEAKER_STEPS = 12


class _Steps(NamedTuple):
    """Speech in steps of up to 0.16 s, none of which spans a pause."""

    embeddings: Floats
    penalties: Floats
    """The cost of a change of speaker before each."""

    def part(self, start: int, stop: int) -> "_Steps":
        return _Steps(self.embeddings[start:stop], self.penalties[start:stop])

    def windows(self, firsts: Ints) -> Floats:
        """(windows, dimensions), of unit length."""
        spans = np.minimum(firsts[:, None] + np.arange(_WINDOW_STEPS), len(self.embeddings) - 1)
        return unit(self.embeddings[spans].sum(axis=1))

    @property
    def window_firsts(self) -> Ints:
        return np.arange(0, max(len(self.embeddings) - _WINDOW_STEPS, 0) + 1, _HOP_STEPS)

    def middles(self, firsts: Ints) -> Ints:
        return np.minimum(firsts + _WINDOW_STEPS // 2, len(self.embeddings) - 1)

    def resegmented(self, labels: Ints, least: int) -> Ints:
        """Unless that would leave fewer speakers than were asked for."""
        centres = unit(sums_by(labels, self.embeddings))
        if len(centres) == 1:
            return labels
        blocks = [self.part(*edges) for edges in pairwise(_block_edges(len(labels)))]
        better = renumbered(
            np.concatenate([best_path(b.embeddings @ centres.T, b.penalties) for b in blocks])
        )
        return better if better.max() + 1 >= least else labels

    def merged(self, labels: Ints, firsts: Ints, least: int, most: int | None, margin: float = 0) -> Ints:
        """By the graph of the windows that begin at ``firsts``."""
        sums, sizes = sums_by(labels, self.embeddings), np.bincount(labels) / _HOP_STEPS
        ties = np.zeros((2, len(sums), len(sums)))
        ties[0] = neighbour_counts(
            self.windows(firsts), firsts // _HOP_STEPS, labels[self.middles(firsts)], len(sums)
        )
        np.add.at(ties[1], (labels[:-1], labels[1:]), self.penalties[1:] > _PAUSE_PENALTY)
        # Among few windows, anybody's neighbours include other speakers'.
        threshold = _SAME_SPEAKER + _SHORT_WEIGHT * np.log(
            _ENOUGH_WINDOWS / np.clip(len(firsts), _FEW_WINDOWS, _ENOUGH_WINDOWS)
        )
        return merge_clusters(sums, sizes, ties, threshold + margin, least, most)[labels]


def label_speakers(frames: Ints, embeddings: Floats, least: int = 1, most: int | None = None) -> Ints:
    """A speaker for each of these frames of speech, from their embeddings of (frames, dimensions).

    There are fewer than ``least`` only if there is too little speech.
    """
    gaps, index = np.diff(frames, prepend=-np.inf) - 1, np.arange(len(frames))
    firsts = np.flatnonzero((index - np.maximum.accumulate(np.where(gaps > 1, index, 0))) % _STEP_FRAMES == 0)
    sums = np.empty((len(firsts), embeddings.shape[1]), np.float32)
    ends = np.append(firsts, len(frames))
    for start, stop in pairwise(_block_edges(len(firsts))):
        block = embeddings[ends[start] : ends[stop]].astype(np.float32)
        sums[start:stop] = np.add.reduceat(block, firsts[start:stop] - ends[start])
    sums /= np.sqrt(np.vecdot(sums, sums)).mean() + 1e-12
    steps = _Steps(sums, np.where(gaps[firsts] >= _PAUSE_FRAMES, _PAUSE_PENALTY, _PENALTY))
    if len(sums) <= _BLOCK_STEPS:
        labels = _cluster_block(steps, least, most)
    elif (labels := _cluster_blocks(steps, 1, least, most)).max() + 1 < least:
        labels = _cluster_blocks(steps, least, least, most)
    return labels.repeat(np.diff(ends))


def _block_edges(count: int) -> list[int]:
    return np.linspace(0, count, -(-count // _BLOCK_STEPS) + 1, dtype=int).tolist()


def _cluster_block(steps: _Steps, least: int, most: int | None) -> Ints:
    firsts, count = steps.window_firsts, len(steps.embeddings)
    clusters = max(min(len(firsts) // _WINDOWS_A_CLUSTER, _MOST_CLUSTERS), 2 * least)
    nearest = np.clip(
        (np.arange(count) - (_WINDOW_STEPS - _HOP_STEPS) // 2) // _HOP_STEPS, 0, len(firsts) - 1
    )
    labels = steps.resegmented(ward_clusters(steps.windows(firsts), clusters)[nearest], least)
    for margin in _MARGINS:
        labels = steps.resegmented(
            steps.merged(labels, firsts, least, None if margin else most, margin), least
        )
    return _without_slight_speakers(steps, labels, least)


def _cluster_blocks(steps: _Steps, least_in_each: int, least: int, most: int | None) -> Ints:
    labels = np.zeros(len(steps.embeddings), int)
    sums = steps.embeddings[:0]
    sizes: Floats = np.zeros(0)
    unlinked = 0
    for start, stop in pairwise(_block_edges(len(labels))):
        block = steps.part(start, stop)
        own = _cluster_block(block, least_in_each, None)
        labels[start:stop] = len(sums) + own
        sums, sizes = (
            np.vstack((sums, sums_by(own, block.embeddings))),
            np.append(sizes, np.bincount(own) / _HOP_STEPS),
        )
        unlinked += own.max() + 1
        if unlinked >= _LINKED_AT_ONCE or stop == len(labels):
            links = merge_clusters(sums, sizes, None, _SAME_IN_OTHER_BLOCK, least)
            labels[:stop], sums, sizes, unlinked = (
                links[labels[:stop]],
                sums_by(links, sums),
                np.bincount(links, sizes),
                0,
            )
    # An even sample of each speaker's windows, so that the graph is as dense as a block's.
    firsts = steps.window_firsts
    owners, each = labels[steps.middles(firsts)], max(min(_SAMPLED_WINDOWS, _MOST_SAMPLED // len(sums)), 1)
    sample = [
        own[:: max(-(-len(own) // each), 1)]
        for own in (firsts[owners == label] for label in range(len(sums)))
    ]
    labels = steps.resegmented(steps.merged(labels, np.sort(np.concatenate(sample)), least, most), least)
    return _without_slight_speakers(steps, labels, least)


def _without_slight_speakers(steps: _Steps, labels: Ints, least: int) -> Ints:
    """A second or two of a laugh or a cough is unlike anybody, but is no evidence of another speaker."""
    sizes, centres = np.bincount(labels), unit(sums_by(labels, steps.embeddings))
    kept = np.argsort(-sizes, kind="stable")[: max((sizes >= _LEAST_SPEAKER_STEPS).sum(), least)]
    owners = (centres @ centres[kept].T).argmax(axis=1)
    owners[kept] = np.arange(len(kept))
    return owners[labels]
