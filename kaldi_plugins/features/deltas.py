"""Kaldi's delta features."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats, as_features
from kaldi_plugins.options import Options, option


@dataclass(frozen=True, kw_only=True)
class DeltaOptions(Options):
    """The options of ``add-deltas``."""

    delta_order: int = option(2, "Highest order of the deltas", low=0, high=999)
    delta_window: int = option(2, "Frames on each side that one order looks at", low=1, high=999)


def add_deltas(features: ArrayLike, options: DeltaOptions | None = None) -> Floats:
    """(frames, dim) to (frames, dim * (order + 1)). The end frames repeat beyond the ends."""
    features = as_features(features)
    kernels = _kernels(options or DeltaOptions())
    (count, dim), width = features.shape, kernels.shape[1]
    padded = features.take(np.arange(-(width // 2), count + width // 2), axis=0, mode="clip")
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
