"""The log odds that two clusters are one speaker.

No one cosine suits both a lively speaker and two who sound alike. So a logistic regression also weighs how
far the recording's speakers vary, how much was heard of each cluster, and how they take turns.
"""

from typing import TypeAlias

import numpy as np

from kaldi_plugins.arrays import Bools, Floats, Ints
from kaldi_plugins.segment.speakers.clustering import sums_by, unit

Weights: TypeAlias = tuple[float, ...]
"""A constant, and one for each of ``Comparison.measures``. They are fitted on development conversations."""

FRAME_WEIGHTS: Weights = (3.4, -5.9, -1.2, 6.0, 4.6, -1.6, 0.9)
"""For the segmenter's own embedding."""
WINDOW_WEIGHTS: Weights = (3.4, -8.0, 0.6, -5.4, 6.1, -2.2, 0.5)
"""For a model that takes whole windows, which blurs quick turns. They are fitted with CAM++."""

_CHUNK_STEPS = 8
_SAMPLED_CHUNKS, _LEAST_SAMPLED, _MOST_SAMPLED = 3000, 8, 120
_NOISE_CHUNKS = 0.5
_AMPLE_CHUNKS = 15
_MOST_SWITCHES = 0.6
# What is assumed until a few chunks have been heard.
_USUAL_SPREAD, _USUAL_VARIANCE, _PRIOR_CHUNKS = 0.2, 0.01, 3


class Comparison:
    """Of labelled steps of speech, in chunks of about 1.3 s that each lie within one cluster."""

    def __init__(self, embeddings: Floats, labels: Ints, follows_on: Bools) -> None:
        """``follows_on`` tells the steps that have no pause before them."""
        self._sums, self._sizes = sums_by(labels, embeddings), np.bincount(labels) / _CHUNK_STEPS
        is_switch = follows_on[1:] & (labels[1:] != labels[:-1])
        self._switches = np.array([labels[:-1][is_switch], labels[1:][is_switch]])
        firsts = _chunk_firsts(labels)
        sample = _even_sample(labels[firsts])
        self._chunks = np.add.reduceat(embeddings, firsts)[sample]
        self._lengths = np.diff(firsts, append=len(labels))[sample].astype(np.float32) / _CHUNK_STEPS
        self._owners, self._directions = labels[firsts[sample]], unit(self._chunks)

    def log_odds(self, groups: Ints, weights: Weights) -> Floats:
        """(groups, groups), where ``groups`` has a new label for each cluster."""
        return weights[0] + np.tensordot(weights[1:], self.measures(groups), 1)

    def measures(self, groups: Ints) -> list[Floats]:
        """Of each pair of groups, on log scales but for the third:

        1. the cosine distance between their centres;
        2. their separation d', on the axis between the centres;
        3. how often one follows the other without a pause, as the parts of one speaker do;
        4. the distance of all the recording's chunks from their own centres;
        5. and 6. the sizes of the smaller and of the larger.
        """
        sums, sizes = sums_by(groups, self._sums), np.bincount(groups, self._sizes)
        smaller, larger = np.minimum(sizes, sizes[:, None]), np.maximum(sizes, sizes[:, None])
        # A short sample is noisy, which lowers all of its cosines.
        centres = unit(sums) * np.sqrt(1 + _NOISE_CHUNKS / sizes)[:, None]
        separations, spread = self._separations(groups[self._owners], sums)
        switches = np.zeros_like(smaller)
        np.add.at(switches, tuple(groups[self._switches]), 1)
        return [
            np.log(np.maximum(1 - centres @ centres.T, 0) + 0.1),
            np.arcsinh(separations / 2),
            np.minimum((switches + switches.T) / (2 * smaller + 1), _MOST_SWITCHES),
            np.full_like(smaller, np.log(spread)),
            np.log(np.minimum(smaller, _AMPLE_CHUNKS)),
            np.log(np.minimum(larger, 2 * _AMPLE_CHUNKS)),
        ]

    def _separations(self, owners: Ints, sums: Floats) -> tuple[Floats, float]:
        # A chunk is left out of its own centre, or every small cluster would seem tight.
        own = np.vecdot(self._directions, unit(sums[owners] - self._chunks))
        has_company = np.bincount(owners)[owners] > 1
        counted = self._lengths * has_company
        spread = (counted @ (1 - own) + _PRIOR_CHUNKS * _USUAL_SPREAD) / (counted.sum() + _PRIOR_CHUNKS)
        margins = np.where(has_company, own, 1 - 1.5 * spread)[:, None] - self._directions @ unit(sums).T
        lengths, totals = self._lengths[:, None], sums_by(owners, self._lengths[:, None])
        means = sums_by(owners, lengths * margins) / totals
        squares = sums_by(owners, lengths * (margins - means[owners]) ** 2)
        variances = (squares + squares.T + _PRIOR_CHUNKS * _USUAL_VARIANCE) / (totals + totals.T + 1)
        return (means + means.T) / np.sqrt(variances), float(spread)


def _chunk_firsts(labels: Ints) -> Ints:
    """Each run of one label is cut into equal chunks."""
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    lengths = np.diff(starts, append=len(labels))
    counts = np.maximum(np.rint(lengths / _CHUNK_STEPS).astype(int), 1)
    places = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    return starts.repeat(counts) + places * lengths.repeat(counts) // counts.repeat(counts)


def _even_sample(owners: Ints) -> Ints:
    """Some chunks of every cluster, so that the cost does not grow with the recording."""
    count = owners.max() + 1
    each = np.clip(_SAMPLED_CHUNKS // count, _LEAST_SAMPLED, _MOST_SAMPLED)
    members = (np.flatnonzero(owners == label) for label in range(count))
    return np.concatenate([own[:: -(-len(own) // each)] for own in members])
