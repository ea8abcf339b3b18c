"""Vector quantisation by k-means."""

import numpy as np

from kaldi_plugins.arrays import Floats, Ints, in_blocks
from kaldi_plugins.errors import InputError


def kmeans(points: Floats, size: int, *, iterations: int = 30, seed: int = 0) -> tuple[Floats, Ints]:
    """Centres (size, dim) by k-means++ and Lloyd's algorithm, and the centre of each point."""
    if len(points) < size:
        raise InputError(f"{len(points)} frames are too few for {size} clusters")
    origin = points.mean(axis=0, dtype=np.float64)
    columns = np.ascontiguousarray((points - origin).T)
    centres = _initial_centres(columns.T, size, np.random.default_rng(seed))
    labels = nearest(columns.T, centres)
    for _ in range(iterations):
        counts = np.bincount(labels, minlength=size)[:, None]
        sums = np.column_stack([np.bincount(labels, column, size) for column in columns])
        centres = np.where(counts > 0, sums / np.maximum(counts, 1), centres)
        labels, previous = nearest(columns.T, centres), labels
        if np.array_equal(labels, previous):
            break
    return centres + origin, labels


def nearest(points: Floats, centres: Floats) -> Ints:
    half_norms = np.vecdot(centres, centres) / 2
    return np.concatenate([(block @ centres.T - half_norms).argmax(axis=1) for block in in_blocks(points)])


def _initial_centres(points: Floats, size: int, random: "np.random.Generator") -> Floats:
    """k-means++: draw each centre in proportion to the squared distance from those before it."""
    norms = np.einsum("ij,ij->i", points, points)
    chosen = [int(random.integers(len(points)))]
    distances = np.full(len(points), np.inf)
    while len(chosen) < size:
        latest = norms - 2 * (points @ points[chosen[-1]]) + norms[chosen[-1]]
        distances = np.minimum(distances, np.maximum(latest, 1e-30))
        chosen.append(int(random.choice(len(points), p=distances / distances.sum())))
    return points[chosen]
