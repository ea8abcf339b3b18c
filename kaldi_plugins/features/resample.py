"""Kaldi's resampler: a windowed sinc with six zeros a side, cut off just below the lower Nyquist rate."""

import functools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats, in_blocks, join_blocks
from kaldi_plugins.errors import InputError
from kaldi_plugins.streams import Backlog, Stream

_ZEROS = 6
_CUTOFF = 0.99
_PIECE_SAMPLES = 1 << 18
_LONG = 16


def resample(samples: ArrayLike, from_rate: int, to_rate: int) -> Floats:
    """The samples at another rate, as ``--allow-downsample`` and ``--allow-upsample`` give them."""
    samples = np.asarray(samples, np.float32)
    if from_rate == to_rate or not len(samples):
        return samples
    return join_blocks(ResampleStream(from_rate, to_rate).run(in_blocks(samples, _PIECE_SAMPLES)))


class ResampleStream(Stream[Floats]):
    """One channel at another rate. It waits for about six samples of the lower rate."""

    def __init__(self, from_rate: int, to_rate: int) -> None:
        if min(from_rate, to_rate) < 1:
            raise InputError(f"cannot resample from {from_rate} to {to_rate} Hz")
        common = math.gcd(from_rate, to_rate)
        self._up, self._down = to_rate // common, from_rate // common
        self._taps = _polyphase_taps(self._up, self._down)
        self._reach = self._taps.shape[1] // 2
        self._samples, self._made = Backlog(()), 0

    def _accept(self, piece: Floats) -> Floats:
        self._samples.append(piece)
        return self._make_before(self._samples.end - self._reach)

    def _finish(self) -> Floats:
        return self._make_before(self._samples.end)

    def _make_before(self, position: int) -> Floats:
        """The new samples that lie before this place in the input."""
        stop = -(-position * self._up // self._down)
        if stop <= self._made:
            return np.empty(0, np.float32)
        up, down, made = self._up, self._down, np.empty(stop - self._made, np.float32)
        first, last = self._made * down // up, (stop - 1) * down // up
        span = self._samples.rows(first - self._reach, last + self._reach + 1)
        windows = sliding_window_view(span, self._taps.shape[1])
        # The filter's phases repeat every `up` samples. A long piece goes phase by phase, without copies.
        centres, phases = np.divmod((self._made + np.arange(min(len(made), _LONG * up))) * down, up)
        if len(made) < _LONG * up:
            made[:] = np.einsum("ij,ij->i", windows[centres - first], self._taps[phases])
        else:
            for at in range(up):
                made[at::up] = np.einsum(
                    "ij,j->i", windows[centres[at] - first :: down], self._taps[phases[at]]
                )
        self._made = stop
        self._samples.drop_before(stop * down // up - self._reach)
        return made


@functools.lru_cache(maxsize=8)
def _polyphase_taps(up: int, down: int) -> Floats:
    """Row p weighs the samples around one that lies p / up of a sample before the new one."""
    if up == down:
        return np.ones((1, 1), np.float32)
    cutoff = _CUTOFF * min(up / down, 1)  # as a fraction of the input's Nyquist frequency
    reach = math.ceil(_ZEROS / cutoff)
    zeros = cutoff * (np.arange(-reach, reach + 1) - np.arange(up)[:, None] / up)
    window = np.where(abs(zeros) < _ZEROS, 0.5 + 0.5 * np.cos(np.pi * zeros / _ZEROS), 0)
    return (cutoff * np.sinc(zeros) * window).astype(np.float32)
