"""Agglomerative clustering of speaker embeddings.

One cosine threshold does not suit both a lively speaker and two who sound alike. So clusters are also judged
by how many of their nearest neighbours lie in each other, as in Karypis, Han and Kumar's Chameleon: one
speaker's clusters touch, and different speakers' have a gap between them.
"""

import numpy as np

from kaldi_plugins.arrays import Floats, Ints

_OVERLAPPING = 2
_REPEAT_COSINE = 0.93
_NOISE_WINDOWS = 1.0
_LINK_WEIGHT, _LEAST_LINK, _USUAL_LINK = 0.25, 0.02, 0.22
_SWITCH_WEIGHT, _MOST_SWITCHES = 0.4, 0.6
_NEIGHBOURS = 0.5


def unit(vectors: Floats) -> Floats:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-12)


def sums_by(labels: Ints, vectors: Floats, count: int = 0) -> Floats:
    """(labels, dimensions), with at least ``count`` rows."""
    sums = np.zeros((max(labels.max() + 1, count), vectors.shape[1]), vectors.dtype)
    order = labels.argsort(kind="stable")
    present, firsts = np.unique(labels[order], return_index=True)
    sums[present] = np.add.reduceat(vectors[order], firsts)
    return sums


def renumbered(labels: Ints) -> Ints:
    """From 0, without gaps."""
    return np.unique(labels, return_inverse=True)[1]


def ward_clusters(windows: Floats, count: int) -> Ints:
    """A label for each row of (n, dimensions), by Ward's linkage in Lance and Williams's form."""
    costs = 1 - windows @ windows.T
    np.fill_diagonal(costs, np.inf)
    labels, sizes = np.arange(len(windows)), np.ones(len(windows), costs.dtype)
    for _ in range(len(windows) - count):
        kept, gone = divmod(int(costs.argmin()), len(costs))
        joined = (sizes + sizes[kept]) * costs[kept] + (sizes + sizes[gone]) * costs[gone]
        sizes_before, sizes[kept] = sizes.copy(), sizes[kept] + sizes[gone]
        costs[kept] = costs[:, kept] = (joined - sizes_before * costs[kept, gone]) / (
            sizes_before + sizes[kept]
        )
        costs[gone] = costs[:, gone] = np.inf
        labels[labels == gone] = kept
    return renumbered(labels)


def neighbour_counts(windows: Floats, places: Ints, labels: Ints, count: int) -> Floats:
    """(count, count): how many nearest neighbours each cluster's windows have in each cluster.

    Windows that share audio are no neighbours: neither those whose ``places`` are close, nor replays.
    """
    cosines = windows @ windows.T
    cosines[np.abs(places[:, None] - places) <= _OVERLAPPING] = -2
    is_new = ~(np.triu(cosines) > _REPEAT_COSINE).any(axis=0)
    cosines, labels = cosines[is_new][:, is_new], labels[is_new]
    nearest = np.argsort(-cosines, axis=1, kind="stable")[:, : int(_NEIGHBOURS * len(labels) ** 0.5) + 1]
    counts = np.zeros((count, count))
    np.add.at(counts, (labels[:, None], labels[nearest]), 1 / nearest.shape[1])
    return counts


def merge_clusters(
    sums: Floats,
    sizes: Floats,
    ties: Floats | None,
    threshold: float,
    least: int = 1,
    most: int | None = None,
) -> Ints:
    """The new label of each cluster, given the sum of its embeddings and its size in windows.

    ``ties`` is (2, clusters, clusters): their ``neighbour_counts``, and how often one follows the other
    without a pause. The most alike are merged while they are above the threshold, or more than ``most``.
    """
    sums, sizes, labels = sums.astype(float), sizes.astype(float), np.arange(len(sums))
    is_closed = np.eye(len(sums), dtype=bool)
    matrices = np.array([sums @ sums.T, *(() if ties is None else ties)])
    for left in range(len(sums), least, -1):
        # A short sample is noisy, which lowers all of its cosines.
        scales = np.sqrt((1 + _NOISE_WINDOWS / sizes) / (matrices[0].diagonal() + 1e-12))
        scores = matrices[0] * scales * scales[:, None]
        if ties is not None:
            _, neighbours, switches = matrices
            shares = np.where(is_closed, 0, neighbours + 1e-3) / (
                neighbours.sum(axis=1, keepdims=True) + 1e-2
            )
            # A fragment of a speaker has neighbours in many others; its closest gets the credit for all.
            shares *= shares.sum(axis=1, keepdims=True) / (shares.max(axis=1, keepdims=True) + 1e-12)
            scores += _LINK_WEIGHT * np.log((np.maximum(shares, shares.T) + _LEAST_LINK) / _USUAL_LINK)
            scores += _SWITCH_WEIGHT * np.minimum(
                (switches + switches.T) / np.minimum(sizes, sizes[:, None]), _MOST_SWITCHES
            )
        scores[is_closed] = -np.inf
        kept, gone = divmod(int(scores.argmax()), len(scores))
        if scores[kept, gone] < threshold and left <= (most or left):
            break
        for view in matrices, matrices.swapaxes(1, 2):
            view[:, kept] += view[:, gone]
            view[:, gone] = 0
        sizes[kept] += sizes[gone]
        is_closed[gone] = is_closed[:, gone] = True
        labels[labels == gone] = kept
    return renumbered(labels)
