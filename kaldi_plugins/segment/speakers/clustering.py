"""Spectral clustering of speaker embeddings.

After Park and others, "Auto-tuning spectral clustering for speaker diarization
using normalized maximum eigengap".
"""

import numpy as np

from kaldi_plugins.arrays import Floats, Ints

_MOST_CLUSTERS = 16
_TRIALS = 8
_LEAST_NEIGHBOURS = 4
_KMEANS_PASSES = 10


def unit(vectors: Floats) -> Floats:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-12)


def sums_by(labels: Ints, vectors: Floats) -> Floats:
    """(labels.max() + 1, dimensions)."""
    return (labels == np.arange(labels.max() + 1)[:, None]).astype(vectors.dtype) @ vectors


def spectral_clusters(embeddings: Floats, least: int = 1) -> Ints:
    """A label for each row of (n, dimensions), in ``least`` clusters or more. The time grows with n cubed.

    Each row is joined to its p nearest. p and the number of clusters are those that give the Laplacian the
    largest normalised eigengap for each neighbour.
    """
    count = len(embeddings)
    if count <= max(least, _LEAST_NEIGHBOURS):
        return np.arange(count)
    ranks = np.argsort(np.argsort(-unit(embeddings) @ unit(embeddings).T, axis=1, kind="stable"), axis=1)
    most = max(min(_MOST_CLUSTERS, count // _LEAST_NEIGHBOURS), least)
    trials = []
    for p in np.unique(
        np.geomspace(_LEAST_NEIGHBOURS, max(count // 4, _LEAST_NEIGHBOURS), _TRIALS).astype(int)
    ):
        values = np.linalg.eigvalsh(_laplacian(ranks, p))
        gaps = np.diff(values)[least - 1 : most]
        trials.append((gaps.max() / values[-1] / p, p, least + int(gaps.argmax())))
    _, p, clusters = max(trials)
    return _kmeans(unit(np.linalg.eigh(_laplacian(ranks, p))[1][:, :clusters]), clusters)


def _laplacian(ranks: Ints, neighbours: int) -> Floats:
    is_near = (ranks <= neighbours).astype(float)
    affinity = (is_near + is_near.T) / 2
    return np.diag(affinity.sum(axis=1)) - affinity


def _kmeans(points: Floats, clusters: int) -> Ints:
    """On the unit sphere, from points that are far apart; so it needs no random numbers."""
    chosen = [0]
    while len(chosen) < clusters:
        chosen.append(int((points @ points[chosen].T).max(axis=1).argmin()))
    centres = points[chosen]
    for _ in range(_KMEANS_PASSES):
        labels = np.unique((points @ centres.T).argmax(axis=1), return_inverse=True)[1]
        centres = unit(sums_by(labels, points))
    return labels
