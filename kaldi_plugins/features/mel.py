"""The mel scale, Kaldi's triangular filters on it, and their VTLN warp."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.options import MelOptions


def hz_to_mel(hz: ArrayLike) -> Floats:
    return 1127 * np.log1p(np.asarray(hz) / 700)


def mel_to_hz(mel: ArrayLike) -> Floats:
    return 700 * np.expm1(np.asarray(mel) / 1127)


def vtln_warp_hz(hz: Floats, options: MelOptions, warp: float) -> Floats:
    """Divide frequencies by ``warp`` between two bends, beyond which the bank's edges stay in place."""
    if warp == 1:
        return hz
    low, high = options.low_freq, options.top_freq
    vtln_high = options.vtln_high + (options.nyquist if options.vtln_high < 0 else 0)
    if not low < options.vtln_low < vtln_high < high:
        raise InputError(
            f"VTLN needs --low-freq < --vtln-low < --vtln-high < --high-freq, but they come to {low:g}, "
            f"{options.vtln_low:g}, {vtln_high:g} and {high:g} Hz"
        )
    first, second = options.vtln_low * max(1, warp), vtln_high * min(1, warp)
    if not first < second:
        raise InputError(f"{warp:g} is no usable VTLN warp; usual ones lie between 0.8 and 1.2")
    return np.interp(hz, [low, first, second, high], [low, first / warp, second / warp, high])


def filter_edges_hz(options: MelOptions, warp: float = 1.0) -> Floats:
    """The bins + 2 corner frequencies: filter i rises from edge i to i + 1, and falls to i + 2."""
    mels = np.linspace(hz_to_mel(options.low_freq), hz_to_mel(options.top_freq), options.num_mel_bins + 2)
    return vtln_warp_hz(mel_to_hz(mels), options, warp)


def triangular_filters(points: Floats, edges: Floats) -> Floats:
    """Weights of shape (points, filters), for points and edges on the same axis."""
    left, centre, right = edges[:-2], edges[1:-1], edges[2:]
    rising, falling = (points[:, None] - left) / (centre - left), (right - points[:, None]) / (right - centre)
    weights = np.maximum(np.minimum(rising, falling), 0)
    if not weights.any(axis=0).all():
        raise InputError(f"--num-mel-bins={len(centre)} is too many: some filters cover no spectral bin")
    return weights.astype(np.float32)


@functools.lru_cache(maxsize=64)
def mel_bank(options: MelOptions, warp: float = 1.0) -> Floats:
    """The matrix from a power spectrum to mel energies: (fft_size // 2 + 1, bins)."""
    hz = np.fft.rfftfreq(options.fft_size, 1 / options.sample_frequency)
    return triangular_filters(hz_to_mel(hz), hz_to_mel(filter_edges_hz(options, warp)))
