"""LP and MVDR envelopes on an all-pass frequency axis, for a block of frames at once.

From the autocorrelation on, all is in double precision: its Toeplitz matrix has a condition number as large
as the spectrum's dynamic range.
"""

import functools
import math

import numpy as np

from kaldi_plugins import kernels
from kaldi_plugins.arrays import Floats
from kaldi_plugins.features.all_pass import warp_angles, warp_derivative

# White noise 120 dB down keeps the recursion stable on a pure tone, and the tiny constant on silence.
_RELATIVE_FLOOR = 1e-12
_ABSOLUTE_FLOOR = 1e-30
_LEAST_BUFFER = 16


def longest_lag(order: int, factor: float) -> int:
    """After how many samples the response of ``order`` all-passes in a row has died away."""
    stretch = (1 + abs(factor)) / (1 - abs(factor))
    # The greatest group delay, and a tail that grows as the cube root of the order.
    return math.ceil(order * stretch + (stretch - 1) * (20 + 8 * order ** (1 / 3)))


def warped_autocorrelation(power: Floats, order: int, factor: float) -> Floats:
    """(frames, bins) to (order + 1, frames), free of the tilt that warping adds.

    ``power`` is that of frames which were padded with at least ``longest_lag`` zeros, to an even length.
    """
    return _autocorrelation_matrix(power.shape[1], order, factor) @ power.T.astype(np.float64)


def levinson_durbin(autocorrelation: Floats) -> tuple[Floats, Floats]:
    """The prediction-error filters (order + 1, frames), whose first tap is 1, and their errors (frames,)."""
    filters = np.zeros(autocorrelation.shape)
    error = autocorrelation[0] * (1 + _RELATIVE_FLOOR) + _ABSOLUTE_FLOOR
    if kernels.variant():
        kernels.call("levinson_durbin", np.ascontiguousarray(autocorrelation), *filters.shape, filters, error)
        return filters, error
    filters[0] = 1
    scratch, backwards, ones = np.empty_like(filters), autocorrelation[:0:-1].copy(), np.ones(len(filters))
    with np.errstate():  # which also restores the buffer size
        np.setbufsize(_LEAST_BUFFER)  # or NumPy copies the reversed rows before it multiplies them
        for m in range(1, len(filters)):
            products, taps = scratch[:m], filters[1 : m + 1]
            residue = ones[:m].dot(np.multiply(filters[:m], backwards[-m:], out=products))
            reflection = residue / error
            taps -= np.multiply(filters[m - 1 :: -1], reflection, out=products)
            error -= reflection * residue
    return filters, error


def inverse_lp_envelope(filters: Floats, points: int) -> Floats:
    """error / envelope, (frames, points), at angles evenly spaced from 0 to pi."""
    real, imaginary = filters.T @ _fourier_basis(len(filters), points)
    return real**2 + imaginary**2


def inverse_mvdr_envelope(filters: Floats, points: int) -> Floats:
    """error / envelope, (frames, points), at angles evenly spaced from 0 to pi.

    Musicus's sum over mu[k] is Re(conj(P) Q), with P and Q the transforms of p[i] and (order + 1 - 2i) p[i].
    It is a cosine series of order + 1 terms, so its values at order + 1 angles fix it everywhere.
    """
    if kernels.variant():
        series = np.empty(filters.shape)
        kernels.call("mvdr_series", np.ascontiguousarray(filters), *filters.shape, series)
        series[1:] *= 2
        return series.T @ _fourier_basis(len(filters), points)[0]
    transforms, interpolation = _mvdr_matrices(len(filters), points)
    p_real, p_imaginary, q_real, q_imaginary = (transforms @ filters).reshape(4, len(filters), -1)
    return (p_real * q_real + p_imaginary * q_imaginary).T @ interpolation


@functools.lru_cache(maxsize=64)
def _autocorrelation_matrix(bins: int, order: int, factor: float) -> Floats:
    """The inverse Fourier transform along the warped axis, as a sum over the FFT's own bins."""
    angles = np.linspace(0, np.pi, bins)
    weights = warp_derivative(angles, factor) / (bins - 1)
    weights[[0, -1]] /= 2
    return np.cos(np.outer(np.arange(order + 1), warp_angles(angles, factor))) * weights


@functools.lru_cache(maxsize=8)
def _fourier_basis(taps: int, points: int) -> Floats:
    """Cosines and sines: (2, taps, points)."""
    phases = np.outer(np.arange(taps), np.linspace(0, np.pi, points))
    return np.array([np.cos(phases), np.sin(phases)])


@functools.lru_cache(maxsize=8)
def _mvdr_matrices(taps: int, points: int) -> tuple[Floats, Floats]:
    cosines, sines = _fourier_basis(taps, taps)
    ramp = taps - 2 * np.arange(taps)
    transforms = np.vstack((cosines.T, sines.T, cosines.T * ramp, sines.T * ramp))
    return transforms, np.linalg.solve(cosines, _fourier_basis(taps, points)[0])
