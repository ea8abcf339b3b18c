"""Histogram equalisation: from each value, through a weighted step CDF, to the standard normal."""

import functools
import math

import numpy as np

from kaldi_plugins.arrays import Floats

_BLOCK_VALUES = 1 << 20


def equalise(points: Floats, weights: Floats, count: int) -> Floats:
    """The first ``count`` of the points (n, dim), each column equalised by the CDF of all the points."""
    shares, step = weights / weights.sum(), max(1, _BLOCK_VALUES // len(points))
    result = np.empty((points.shape[1], count), np.float32)
    for start in range(0, len(result), step):
        rows = np.ascontiguousarray(points.T[start : start + step])
        order = rows.argsort(axis=1)
        lines = np.arange(len(rows))[:, None]
        cdf = _mid_step_cdf(rows.take(order + lines * len(points)), shares.take(order))
        wanted = np.flatnonzero(order < count)
        probabilities = cdf.take(wanted).clip(0.5 / count, 1 - 0.5 / count)
        places = order.take(wanted).reshape(-1, count) + (start + lines) * count
        result.ravel()[places.ravel()] = normal_quantile(probabilities)
    return np.ascontiguousarray(result.T)


def normal_quantile(probabilities: Floats) -> Floats:
    """The inverse of the standard normal CDF, to 1e-6, and fastest on sorted input.

    A table, because importing ``scipy.special`` takes as long as equalising ten minutes of speech.
    """
    log_tail = np.log(np.minimum(probabilities, 1 - probabilities))
    return np.copysign(np.interp(log_tail, *_lower_tail()), probabilities - 0.5)


def _mid_step_cdf(values: Floats, shares: Floats) -> Floats:
    """(P(X < x) + P(X <= x)) / 2 along each row of sorted values."""
    up_to = shares.cumsum(axis=1)
    tied = values[:, 1:] == values[:, :-1]
    if not tied.any():
        return up_to - shares / 2
    below = up_to - shares
    below[:, 1:][tied], up_to[:, :-1][tied] = 0, np.inf  # each run of equal values takes those of its ends
    return (np.maximum.accumulate(below, axis=1) + np.minimum.accumulate(up_to[:, ::-1], axis=1)[:, ::-1]) / 2


@functools.cache
def _lower_tail() -> tuple[Floats, Floats]:
    """ln(CDF), and the quantiles at which it was taken."""
    quantiles = np.linspace(-7, 0, 3000)
    return np.log([math.erfc(-z / math.sqrt(2)) / 2 for z in quantiles.tolist()]), quantiles
