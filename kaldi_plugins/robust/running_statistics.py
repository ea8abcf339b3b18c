"""CMS, CMVN and HEQ over a sliding window, whose missing frames a prior stands in for at the start."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.robust.equalisation import normal_quantile

VARIANCE_FLOOR = 1e-6
"""Keeps CMVN from blowing up the rounding errors of a constant column."""


class Windows(NamedTuple):
    """Frame ``rows[i]`` of ``span`` takes its statistics from the ``size`` rows before ``stops[i]``, or from
    as many as there are, and from ``pseudo_counts[i]`` frames' worth of the prior."""

    span: Floats
    rows: Ints
    stops: Ints
    size: int
    pseudo_counts: Floats

    @property
    def counts(self) -> Ints:
        return np.minimum(self.stops, self.size)


class Prior:
    """Points (n, dim) with weights that sum to 1."""

    def __init__(self, points: Floats, weights: Floats) -> None:
        self._points, self._weights = points, weights

    def moments_about(self, origin: Floats) -> Floats:
        """The means of x - origin and of its square, side by side."""
        return self._weights @ _powers(self._points, origin)

    def cdf(self, frames: Floats) -> Floats:
        """(P(X < x) + P(X <= x)) / 2 for each value."""
        sides = np.sign(frames[:, :, None] - np.ascontiguousarray(self._points.T))
        return 0.5 + 0.5 * (sides @ self._weights.astype(np.float32))


def standardise(windows: Windows, prior: Prior | None, *, scale: bool) -> Floats:
    """Each frame less its window's mean, and over its deviation if ``scale``."""
    span, stops, origin = windows.span, windows.stops, windows.span[-1]
    running = np.zeros((1 + len(span), 2 * span.shape[1]))
    _powers(span, origin).cumsum(axis=0, out=running[1:])
    sums, pseudo_counts = running[stops] - running[stops - windows.counts], windows.pseudo_counts[:, None]
    if prior:
        sums += pseudo_counts * prior.moments_about(origin)
    mean, square = np.hsplit(sums / (windows.counts[:, None] + pseudo_counts), 2)
    deviation = np.sqrt(np.maximum(square - mean**2, VARIANCE_FLOOR)) if scale else 1
    return ((span[windows.rows] - (origin + mean)) / deviation).astype(np.float32)


def equalise(windows: Windows, prior: Prior | None) -> Floats:
    """Each value through the step CDF of its window, at the middle of its step, to the standard normal."""
    frames, counts, size = windows.span[windows.rows], windows.counts[:, None], int(windows.counts.max())
    # NaN is neither below nor above a value, so it fills a window that reaches back before the start.
    columns = np.full((frames.shape[1], size + len(windows.span)), np.nan, np.float32)
    columns[:, size:] = windows.span.T
    others, values = sliding_window_view(columns, size, axis=1)[:, windows.stops], frames.T[:, :, None]
    sides = (others < values).view(np.int8) - (others > values).view(np.int8)
    mass, pseudo_counts = (counts + sides.sum(axis=2, dtype=np.int32).T) / 2, windows.pseudo_counts[:, None]
    if prior and pseudo_counts.any():
        mass += pseudo_counts * prior.cdf(frames)
    return normal_quantile(mass / (counts + pseudo_counts)).astype(np.float32)


def _powers(rows: Floats, origin: Floats) -> Floats:
    offsets = rows - origin.astype(np.float64)
    return np.hstack((offsets, offsets**2))
