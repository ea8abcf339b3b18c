"""Dereverberation by weighted prediction error (WPE).

Nakatani, Yoshioka, Kinoshita, Miyoshi and Juang, "Speech Dereverberation Based on Variance-Normalized Delayed
Linear Prediction". In each bin, the late reverberation in frame y(t) is predicted from z(t), the ``taps``
frames of all channels that end ``delay`` before it, and subtracted:

    R = sum of z z^H / power,   P = sum of z y^H / power,   G = R^-1 P,   x(t) = y(t) - G^H z(t)

``power`` is the dry speech's. The paper finds it by iteration; here the network's mask gives it, as in
Kinoshita, Delcroix, Kwon, Mori and Nakatani, "Neural Network-Based Spectrum Estimation for Online WPE
Dereverberation". Spectra are (frames, channels, bins), and begin with ``history = delay + taps - 1`` earlier
frames. A stacked vector holds channel c of frame t - lag at lag * channels + c.
"""

import functools

import numpy as np

from kaldi_plugins import kernels
from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.nn.network import Network
from kaldi_plugins.restore.adaptive import AdaptiveFilter, Blocks, same_source, weighted_sum
from kaldi_plugins.restore.layout import FRAMES_PER_STEP, LIVE_LOOKAHEAD
from kaldi_plugins.restore.mask import MaskEstimator
from kaldi_plugins.restore.spectra import NUM_BANDS, Spectra, Transform

_DELAY = 2
_COEFFICIENTS = 40
_LEAST_TAPS = 3
_BLOCKS, _LIVE_BLOCKS = Blocks(200, 7, 7), Blocks(100, 15, 0)
_POWER_FLOOR = 1e-2
_MASK_FLOOR = 1e-3
_LOADING = 1e-5
_CHANCE = 1.0
_BINS_AT_ONCE = 8


def correlate(spectra: Spectra, weights: Floats) -> Spectra:
    """(bins, pairs): the lower triangle, by rows, of the weighted covariance of the stacked frames.

    It has all lags from 0, and so holds both R and P. ``weights`` is 1 / power, (frames, bins).
    """
    frames, (length, channels, bins) = len(weights), spectra.shape
    size = (length - frames + 1) * channels
    covariance = np.empty((bins, size * (size + 1) // 2), np.complex64)
    if kernels.variant():
        weights = np.ascontiguousarray(weights, np.float32)
        arguments = frames, length - frames, channels, bins
        kernels.call("wpe_correlate", _floats(spectra), weights, *arguments, covariance.view(np.float32))
        return covariance
    stacked, roots, (rows, columns) = _stacked(spectra, frames), np.sqrt(weights.T), _triangle(size)
    parts = np.empty((_BINS_AT_ONCE, 2, *stacked.shape[1:]), np.float32)
    for start in range(0, bins, _BINS_AT_ONCE):
        some = slice(start, start + _BINS_AT_ONCE)
        both = parts[: len(stacked[some])]
        np.multiply(stacked[some].real, roots[some, None, None], out=both[:, 0])
        np.multiply(stacked[some].imag, roots[some, None, None], out=both[:, 1])
        both = both.reshape(len(both), 2 * size, frames)
        gram = both @ both.swapaxes(1, 2)  # BLAS sees the symmetry only in real numbers
        covariance[some].real = gram[:, rows, columns] + gram[:, size + rows, size + columns]
        covariance[some].imag = gram[:, size + rows, columns] - gram[:, rows, size + columns]
    return covariance


def solve(covariance: Spectra, channels: int, delay: int, loading: float = _LOADING) -> Spectra:
    """G, (bins, taps * channels, channels). The diagonal of R is raised by the share ``loading``."""
    bins, size, first = len(covariance), _size_of(covariance), delay * channels
    if kernels.variant():
        filters = np.empty((bins, size - first, channels), np.complex64)
        arguments = bins, size, first, channels, loading
        kernels.call("wpe_solve", _floats(covariance), *arguments, filters.view(np.float32))
        return filters
    rows, columns = np.ogrid[first:size, first:size]
    matrix = covariance[:, _place(np.maximum(rows, columns), np.minimum(rows, columns))].astype(complex)
    matrix.imag *= np.sign(rows - columns)
    diagonal = np.einsum("fkk->fk", matrix)
    diagonal += loading * diagonal + 1e-20
    return np.linalg.solve(matrix, _targets(covariance, channels, delay)).astype(np.complex64)


def dereverberate(spectra: Spectra, filters: Spectra, delay: int) -> Spectra:
    """x, for the frames after the history."""
    length, channels, bins = spectra.shape
    history = delay + filters.shape[1] // channels - 1
    if kernels.variant():
        dry = np.empty((length - history, channels, bins), np.complex64)
        arguments = len(dry), history, delay, channels, bins
        kernels.call("wpe_subtract", _floats(spectra), _floats(filters), *arguments, dry.view(np.float32))
        return dry
    by_bin, frames = np.ascontiguousarray(spectra.T), length - history
    taps = filters.conj().reshape(bins, -1, channels, channels).transpose(1, 0, 3, 2)
    dry = by_bin[..., history:].copy()
    for lag, tap in enumerate(taps, delay):
        earlier = by_bin[..., history - lag :][..., :frames]
        dry -= tap * earlier if channels == 1 else tap @ earlier
    return dry.T


def iterated(spectra: Spectra, taps: int, delay: int, iterations: int) -> Spectra:
    """The paper's own form, as nara_wpe has it: one filter, and no network. The spectra have no history."""
    known, dry = np.pad(spectra.astype(np.complex64), [(delay + taps - 1, 0), (0, 0), (0, 0)]), spectra
    for _ in range(iterations):
        power = np.square(abs(dry)).mean(axis=1)
        covariance = correlate(known, 1 / np.maximum(power, 1e-10 * power.max()))
        dry = dereverberate(known, solve(covariance, spectra.shape[1], delay, loading=1e-6), delay)
    return dry


class Dereverberation(AdaptiveFilter):
    """WPE in blocks. All channels predict each other, and all come out."""

    def __init__(self, transform: Transform, network: Network, live: bool, channels: int) -> None:
        taps = max(_COEFFICIENTS // channels, _LEAST_TAPS)
        blocks, lag = _LIVE_BLOCKS if live else _BLOCKS, FRAMES_PER_STEP * LIVE_LOOKAHEAD
        super().__init__(transform.speech_bins, blocks, history=_DELAY + taps - 1, lag=lag)
        self._transform, self._estimator, self._channels = transform, MaskEstimator(network, live), channels

    def accept(self, spectra: Spectra, last: bool) -> Spectra:
        """It takes and gives whole steps of the network, which hears the channels' mean power."""
        estimate = self._estimator.accept(self._transform.bands(spectra).mean(axis=1), last)
        guides = np.stack(np.broadcast_arrays(estimate.masks, estimate.mean_speech[:, None]), axis=2)
        return self._filter(spectra, guides.reshape(-1, 2, NUM_BANDS), last)

    def _measure(self, spectra: Spectra, guides: Floats) -> tuple[Spectra, ...]:
        masks, mean_speech = guides[:, 0] @ self._transform.to_bins[:, : self._bins], guides[:, 1]
        mixture = np.square(abs(spectra[self._history :])).mean(axis=1)
        power = (masks**2 + _MASK_FLOOR) * mixture + _POWER_FLOOR * self._transform.bin_power(mean_speech)
        is_heard = mixture > 1e-20  # digital silence has no echo, and says nothing of the room
        covariance = correlate(spectra, is_heard / (power + 1e-20))
        # The room's signature: how each frame correlates with those before, whatever the bin's power.
        signature = _targets(covariance, self._channels, _DELAY)[..., 0] / (covariance[:, :1].real + 1e-20)
        signature /= np.linalg.norm(signature, axis=1, keepdims=True) + 1e-20
        return covariance, signature.ravel().view(np.float32), is_heard.any(axis=1).sum()

    def _design(self, statistics: list[Spectra], nearness: Floats, own: int) -> Spectra | None:
        covariances, signatures, frames = statistics
        weights = nearness * same_source(signatures @ signatures[own], own, 0.1, 0.5)
        covariance = weighted_sum(weights, covariances)
        filters = solve(covariance, self._channels, _DELAY)
        # James-Stein shrinkage: a filter explains some of any signal by chance, and would take speech out.
        chance = _CHANCE * filters.shape[1] * (weights**2 @ frames) / max(float(weights @ frames), 1) ** 2
        explained = (filters.conj() * _targets(covariance, self._channels, _DELAY)).sum(axis=1).real
        own_power = covariance[:, _place(*2 * [np.arange(self._channels)])].real
        share = np.maximum(explained / (own_power + 1e-20), 1e-20)
        return filters * np.where(share < 1.01, 1 - chance / share, 0).clip(0).astype(np.float32)[:, None]

    def _apply(self, weights: Spectra, spectra: Spectra) -> Spectra:
        return dereverberate(spectra, weights, _DELAY)


def _stacked(spectra: Spectra, frames: int) -> Spectra:
    """A view, (bins, lags, channels, frames)."""
    windows = np.lib.stride_tricks.sliding_window_view(np.ascontiguousarray(spectra.T), frames, axis=-1)
    return windows[:, :, ::-1].swapaxes(1, 2)


def _targets(covariance: Spectra, channels: int, delay: int) -> Spectra:
    """P, (bins, taps * channels, channels)."""
    rows, columns = np.ogrid[delay * channels : _size_of(covariance), :channels]
    return covariance.take(_place(rows, columns), axis=1)


def _place(row: Ints, column: Ints) -> Ints:
    return row * (row + 1) // 2 + column


def _size_of(covariance: Spectra) -> int:
    return int((2 * covariance.shape[1]) ** 0.5)


_triangle = functools.cache(np.tril_indices)


def _floats(values: Spectra) -> Floats:
    return np.ascontiguousarray(values, np.complex64).view(np.float32)
