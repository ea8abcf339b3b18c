"""Agglomerative clustering of speaker embeddings: Ward's linkage, and merging by a pair's score."""

from collections.abc import Callable

import numpy as np

from kaldi_plugins.arrays import Floats, Ints

_CLUSTERS_A_MERGE = 30
_ROWS_AT_ONCE = 10_000


def unit(vectors: Floats) -> Floats:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-12)


def sums_by(labels: Ints, vectors: Floats) -> Floats:
    """(labels, dimensions)."""
    sums = np.zeros((labels.max() + 1, vectors.shape[1]), vectors.dtype)
    order = labels.argsort(kind="stable")
    for rows in np.split(order, range(_ROWS_AT_ONCE, len(order), _ROWS_AT_ONCE)):
        present, firsts = np.unique(labels[rows], return_index=True)
        sums[present] += np.add.reduceat(vectors[rows], firsts)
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


def merge_clusters(
    count: int, scores_of: Callable[[Ints], Floats], threshold: float, least: int = 1, most: int | None = None
) -> Ints:
    """The new label of each of ``count`` clusters. ``scores_of`` such labels is symmetric, a row for each.

    The best pairs are merged while they are above the threshold, or there are more clusters than ``most``.
    """
    labels: Ints = np.arange(count)
    while count > least:
        scores = scores_of(labels)
        np.fill_diagonal(scores, -np.inf)
        # Among many clusters, several pairs are merged before all are scored again.
        for merged in range(min(1 + count // _CLUSTERS_A_MERGE, count - least)):
            kept, gone = divmod(int(scores.argmax()), len(scores))
            if scores[kept, gone] < threshold and (merged or count <= (most or count)):
                break
            labels[labels == gone] = kept
            scores[[kept, gone]] = scores[:, [kept, gone]] = -np.inf
        labels = renumbered(labels)
        if labels.max() + 1 == count:
            break
        count = labels.max() + 1
    return labels
