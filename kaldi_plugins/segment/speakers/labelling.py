"""From frame-level speaker embeddings to a speaker for each frame."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.segment.speakers.clustering import spectral_clusters, sums_by, unit
from kaldi_plugins.segment.speakers.resegmentation import best_path

_STEP_FRAMES = 4
_PAUSE_FRAMES = 6
_WINDOW_STEPS, _HOP_STEPS = 8, 4
_BLOCK_STEPS = 1500
_PENALTY, _PAUSE_PENALTY = 1.0, 0.4
_SAME, _NOISE_STEPS = 0.7, 6.0


class Steps(NamedTuple):
    """Speech in steps of about 0.16 s, none of which spans a pause."""

    firsts: Ints
    """The index of each step's first frame, among the frames of speech."""
    gaps: Ints
    """The frames of pause before each."""
    embeddings: Floats

    @classmethod
    def of(cls, frames: Ints, embeddings: Floats) -> "Steps":
        gaps = np.diff(frames, prepend=-np.inf) - 1
        index = np.arange(len(frames))
        run_starts = np.maximum.accumulate(np.where(gaps > 1, index, 0))
        firsts = np.flatnonzero((index - run_starts) % _STEP_FRAMES == 0)
        sums = np.add.reduceat(embeddings, firsts, dtype=np.float32)
        return cls(
            firsts, np.minimum(gaps[firsts], 1000).astype(int), sums / np.linalg.norm(sums, axis=1).mean()
        )


def label_speakers(frames: Ints, embeddings: Floats, least: int, most: int | None) -> Ints:
    """A speaker for each of these frames of speech, from their embeddings of (frames, dimensions)."""
    steps = Steps.of(frames, embeddings)
    vectors, penalties = steps.embeddings, np.where(steps.gaps >= _PAUSE_FRAMES, _PAUSE_PENALTY, _PENALTY)
    labels = np.zeros(len(vectors), int)
    for start, stop in pairwise(np.linspace(0, len(labels), -(-len(labels) // _BLOCK_STEPS) + 1, dtype=int)):
        block = vectors[start:stop]
        sums = np.vstack((np.zeros_like(block[:1]), block.cumsum(axis=0)))
        firsts = np.arange(0, max(len(block) - _WINDOW_STEPS, 0) + 1, _HOP_STEPS)
        windows = unit(sums[np.minimum(firsts + _WINDOW_STEPS, len(block))] - sums[firsts])
        centres = unit(sums_by(spectral_clusters(windows, least), windows))
        labels[start:stop] = labels.max() + bool(start) + _resegmented(block, centres, penalties[start:stop])
    labels = _merged(labels, vectors, least, most)
    better = _resegmented(vectors, unit(sums_by(labels, vectors)), penalties)
    return (better if better.max() + 1 >= least else labels).repeat(np.diff(steps.firsts, append=len(frames)))


def _resegmented(vectors: Floats, centres: Floats, penalties: Floats) -> Ints:
    for _ in range(2):
        labels = np.unique(best_path(vectors @ centres.T, penalties), return_inverse=True)[1]
        centres = unit(sums_by(labels, vectors))
    return labels


def _merged(labels: Ints, vectors: Floats, least: int, most: int | None) -> Ints:
    sums, sizes = sums_by(labels, vectors), np.bincount(labels).astype(float)
    owners = np.arange(len(sums))
    while len(sums) > least:
        centres = unit(sums) * np.sqrt(1 + _NOISE_STEPS / sizes)[:, None]
        similarities = centres @ centres.T - 9 * np.eye(len(sums))
        kept, gone = sorted(np.unravel_index(similarities.argmax(), similarities.shape))
        if similarities.max() < _SAME and len(sums) <= (most or len(sums)):
            break
        sums[kept] += sums[gone]
        sizes[kept] += sizes[gone]
        sums, sizes = np.delete(sums, gone, axis=0), np.delete(sizes, gone)
        owners = np.where(owners == gone, kept, owners - (owners > gone))
    return owners[labels]
