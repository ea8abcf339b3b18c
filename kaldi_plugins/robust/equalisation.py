"""Histogram equalisation: from each value, through a weighted step CDF, to the standard normal."""

import functools
import math

import numpy as np

from kaldi_plugins.arrays import Floats

_BLOCK_VALUES = 1 << 20


def equalise(points: Floats, weights: Floats, count: int) -> Floats:
    """The first ``count`` of the points (n, dim), each column equalised by the CDF of all the points."""
    masses, step = weights / weights.sum(), max(1, _BLOCK_VALUES // len(points))
    blocks = [points.T[start : start + step] for start in range(0, points.shape[1], step)]
    return np.concatenate([_equalise_rows(rows, masses, count) for rows in blocks]).T.copy()


def _equalise_rows(rows: Floats, masses: Floats, count: int) -> Floats:
    rows = np.ascontiguousarray(rows, np.float32)
    values, order = np.sort(rows, axis=1), rows.argsort(axis=1)
    steps = masses.take(order)
    up_to = steps.cumsum(axis=1)
    wanted = np.flatnonzero(order < count).reshape(-1, count)
    cdf = up_to.take(wanted) - steps.take(wanted) / 2  # (P(X < x) + P(X <= x)) / 2, unless values are equal
    for row in np.flatnonzero((values[:, 1:] == values[:, :-1]).any(axis=1)):
        x, edges = values.take(wanted[row]), np.concatenate(([0], up_to[row]))
        cdf[row] = (edges[values[row].searchsorted(x)] + edges[values[row].searchsorted(x, "right")]) / 2
    result = np.empty(wanted.size, np.float32)
    places = order.take(wanted) + count * np.arange(len(rows))[:, None]
    result[places] = normal_quantile(cdf.clip(0.5 / count, 1 - 0.5 / count))
    return result.reshape(-1, count)


def normal_quantile(probabilities: Floats) -> Floats:
    """The inverse of the standard normal CDF, to 1e-6, and fastest on sorted input.

    A table, because importing ``scipy.special`` takes as long as equalising ten minutes of speech.
    """
    log_tail = np.log(np.minimum(probabilities, 1 - probabilities))
    return np.copysign(np.interp(log_tail, *_lower_tail()), probabilities - 0.5)


@functools.cache
def _lower_tail() -> tuple[Floats, Floats]:
    """ln(CDF), and the quantiles at which it was taken."""
    quantiles = np.linspace(-7, 0, 3000)
    return np.log([math.erfc(-z / math.sqrt(2)) / 2 for z in quantiles.tolist()]), quantiles
