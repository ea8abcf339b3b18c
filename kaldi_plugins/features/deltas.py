"""Kaldi's delta features."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats, as_features
from kaldi_plugins.options import Options, option
from kaldi_plugins.streams import Backlog, Stream


@dataclass(frozen=True, kw_only=True)
class DeltaOptions(Options):
    """The options of ``add-deltas``."""

    delta_order: int = option(2, "Highest order of the deltas", low=0, high=999)
    delta_window: int = option(2, "Frames on each side that one order looks at", low=1, high=999)


def add_deltas(features: ArrayLike, options: DeltaOptions | None = None) -> Floats:
    """(frames, dim) to (frames, dim * (order + 1)). The end frames repeat beyond the ends."""
    features = as_features(features)
    kernels = _kernels(options or DeltaOptions())
    reach = kernels.shape[1] // 2
    return _filter(features.take(np.arange(-reach, len(features) + reach), axis=0, mode="clip"), kernels)


class DeltaStream(Stream[Floats]):
    """``add_deltas`` on live frames, with the same numbers. It waits for order * window frames."""

    def __init__(self, options: DeltaOptions | None = None) -> None:
        self._kernels, self._frames, self._made = _kernels(options or DeltaOptions()), Backlog(), 0
        self._reach = self._kernels.shape[1] // 2

    def _accept(self, piece: Floats) -> Floats:
        self._frames.append(piece)
        return self._make_before(self._frames.end - self._reach)

    def _finish(self) -> Floats:
        return self._make_before(self._frames.end)

    def _make_before(self, stop: int) -> Floats:
        if stop <= self._made:
            return np.tile(self._frames.rows(0, 0), len(self._kernels))
        padded, self._made = self._frames.rows(self._made - self._reach, stop + self._reach, "edge"), stop
        self._frames.drop_before(stop - self._reach)
        return _filter(np.ascontiguousarray(padded), self._kernels)


def _filter(padded: Floats, kernels: Floats) -> Floats:
    width = kernels.shape[1]
    count, dim = len(padded) - width + 1, padded.shape[1]
    shifted = as_strided(padded, (width, count * dim), padded.strides, writeable=False)
    return np.hstack(list((kernels @ np.ascontiguousarray(shifted)).reshape(-1, count, dim)))


@functools.lru_cache(maxsize=8)
def _kernels(options: DeltaOptions) -> Floats:
    """One row an order: the regression slope, convolved with itself that many times."""
    slope = np.arange(-options.delta_window, options.delta_window + 1, dtype=np.float64)
    kernels = [np.ones(1)]
    for _ in range(options.delta_order):
        kernels.append(np.convolve(kernels[-1], slope / (slope @ slope)))
    return np.array([np.pad(kernel, (len(kernels[-1]) - len(kernel)) // 2) for kernel in kernels], np.float32)
