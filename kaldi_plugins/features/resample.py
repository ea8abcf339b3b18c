"""Kaldi's resampler: a windowed sinc with six zeros a side, cut off just below the lower Nyquist rate."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats

_ZEROS = 6
_CUTOFF = 0.99


def resample(samples: ArrayLike, from_rate: int, to_rate: int) -> Floats:
    """The samples at another rate, as ``--allow-downsample`` and ``--allow-upsample`` give them."""
    samples = np.asarray(samples, np.float32)
    if from_rate == to_rate or not len(samples):
        return samples
    from scipy.signal import resample_poly

    common = math.gcd(from_rate, to_rate)
    up, down = to_rate // common, from_rate // common
    return resample_poly(samples, up, down, window=_low_pass(up, down))


@functools.lru_cache(maxsize=8)
def _low_pass(up: int, down: int) -> Floats:
    """Taps at the least common multiple of the two rates."""
    cutoff = _CUTOFF / max(up, down)  # as a share of that rate's Nyquist frequency
    reach = int(_ZEROS / cutoff)
    zeros = cutoff * np.arange(-reach, reach + 1)
    return (cutoff * np.sinc(zeros) * (0.5 + 0.5 * np.cos(np.pi * zeros / _ZEROS))).astype(np.float32)
