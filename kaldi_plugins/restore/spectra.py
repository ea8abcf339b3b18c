"""Short-time spectra and their bands. They are set in seconds and hertz, so one model serves every rate."""

import functools
import math
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.mel import hz_to_mel, mel_to_hz

Spectra: TypeAlias = NDArray[Any]
"""Complex."""

NUM_BANDS = 80
HOPS_PER_WINDOW = 3
LOWEST_RATE = 8000

_TOP_HZ = 8000
_BIN_HZ = 31.25
_SINGLE_BINS = 16


def _band_centres() -> Floats:
    """One band a bin up to 500 Hz, which shows the harmonics of a voice; from there on, the mel scale."""
    low = _BIN_HZ * np.arange(1, _SINGLE_BINS + 1)
    mels = np.linspace(hz_to_mel(low[-1]), hz_to_mel(_TOP_HZ), NUM_BANDS - _SINGLE_BINS + 2)
    return np.concatenate((low, mel_to_hz(mels[1:-1])))


CENTRES_HZ = _band_centres()


def interpolation(knots: Floats, points: Floats) -> Floats:
    """(knots, points): the matrix that interpolates linearly, and holds the end values beyond the knots."""
    return np.array([np.interp(points, knots, row) for row in np.eye(len(knots))], np.float32)


class Transform:
    """Hann windows of 30 ms, every 10 ms."""

    def __init__(self, rate: int) -> None:
        if rate < LOWEST_RATE:
            raise InputError(f"its sample rate is {rate} Hz; restoration needs at least {LOWEST_RATE}")
        self.hop = rate // 100
        self.length = HOPS_PER_WINDOW * self.hop
        self.fft_size = _fast_size(math.ceil(rate / _BIN_HZ))
        self.hz = np.fft.rfftfreq(self.fft_size, 1 / rate)
        self.window = (np.sin(np.pi * (np.arange(self.length) + 0.5) / self.length) ** 2).astype(np.float32)
        self.to_bins = interpolation(CENTRES_HZ, self.hz)
        triangles = interpolation(np.r_[0, CENTRES_HZ, _TOP_HZ], self.hz)[1:-1]
        emphasis = 0.003 + np.sin(np.pi * np.minimum(self.hz, _TOP_HZ) / (2 * _TOP_HZ)) ** 2
        self.bank = (triangles * emphasis).T[self.hz <= _TOP_HZ].astype(np.float32)

    def analyse(self, samples: Floats) -> Spectra:
        """The complex spectra of the windows that lie within the samples."""
        frames = sliding_window_view(samples, self.length)[:: self.hop]
        padded = np.zeros((len(frames), self.fft_size), samples.dtype)
        np.multiply(frames, self.window, out=padded[:, : self.length])
        return np.fft.rfft(padded, norm="forward")

    def bands(self, spectra: Spectra) -> Floats:
        """The pre-emphasised power in each band."""
        power = np.abs(spectra[..., : len(self.bank)])
        return np.square(power, out=power) @ self.bank

    def synthesise(self, spectra: Spectra) -> Floats:
        """The inverse of ``analyse``, as (hops, hop). The first and last hops still lack their neighbours."""
        frames = np.fft.irfft(spectra, self.fft_size)[:, : self.length]
        frames *= self.window * (self.fft_size * self.hop / float(self.window @ self.window))
        hops = np.zeros((len(frames) + HOPS_PER_WINDOW - 1, self.hop), frames.dtype)
        for index, part in enumerate(np.hsplit(frames, HOPS_PER_WINDOW)):
            hops[index : index + len(frames)] += part
        return hops


transform_at = functools.lru_cache(maxsize=8)(Transform)


def _fast_size(least: int) -> int:
    return min(odd << math.ceil(math.log2(least / odd)) for odd in (1, 3, 5, 9, 15, 45))
