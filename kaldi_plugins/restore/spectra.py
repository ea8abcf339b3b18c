"""The short-time Fourier transform (STFT) and its bands. They are set in seconds and hertz, for any rate."""

import functools
import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.framing import overlapping_frames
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


class Stft:
    """Hann windows of three hops, and a hop of ``hundredths`` of a second."""

    def __init__(self, rate: int, hundredths: int = 1) -> None:
        if rate < LOWEST_RATE:
            raise InputError(f"its sample rate is {rate} Hz; restoration needs at least {LOWEST_RATE}")
        self.hop = hundredths * (rate // 100)
        self.length = HOPS_PER_WINDOW * self.hop
        self.fft_size = _fast_size(math.ceil(hundredths * rate / _BIN_HZ))
        self.hz = np.fft.rfftfreq(self.fft_size, 1 / rate)
        self.speech_bins = int((self.hz <= _TOP_HZ).sum())
        """Those up to 8 kHz: all that the network hears and the linear filters work on."""
        self.window = (np.sin(np.pi * (np.arange(self.length) + 0.5) / self.length) ** 2).astype(np.float32)

    def analyse(self, samples: Floats) -> Spectra:
        """(..., frames, bins), of the windows that lie within the samples, (..., samples)."""
        frames = overlapping_frames(samples, self.length, self.hop)
        padded = np.zeros((*frames.shape[:-1], self.fft_size), samples.dtype)
        np.multiply(frames, self.window, out=padded[..., : self.length])
        return np.fft.rfft(padded, norm="forward")

    def synthesise(self, spectra: Spectra) -> Floats:
        """The inverse by overlap-add, (..., hops, hop). The outer hops still lack their neighbours."""
        frames = np.fft.irfft(spectra, self.fft_size)[..., : self.length]
        frames *= self.window * (self.fft_size * self.hop / float(self.window @ self.window))
        *outer, count, _ = frames.shape
        hops = np.zeros((*outer, count + HOPS_PER_WINDOW - 1, self.hop), frames.dtype)
        for index, part in enumerate(np.split(frames, HOPS_PER_WINDOW, axis=-1)):
            hops[..., index : index + count, :] += part
        return hops


class Transform(Stft):
    """The network's STFT, of 30 ms every 10 ms, and its bands."""

    def __init__(self, rate: int) -> None:
        super().__init__(rate)
        self.to_bins = interpolation(CENTRES_HZ, self.hz)
        triangles = interpolation(np.r_[0, CENTRES_HZ, _TOP_HZ], self.hz)[1:-1]
        emphasis = 0.003 + np.sin(np.pi * np.minimum(self.hz, _TOP_HZ) / (2 * _TOP_HZ)) ** 2
        self.bank = (triangles * emphasis).T[self.hz <= _TOP_HZ].astype(np.float32)

    def bands(self, spectra: Spectra) -> Floats:
        """The pre-emphasised power in each band."""
        power = np.abs(spectra[..., : self.speech_bins])
        return np.square(power, out=power) @ self.bank

    def bin_power(self, bands: Floats) -> Floats:
        """A smooth power spectrum, over the speech bins, that has about these bands."""
        return (bands / np.maximum(self.bank.sum(axis=0), 1e-3)) @ self.to_bins[:, : self.speech_bins]


transform_at = functools.lru_cache(maxsize=8)(Transform)


def _fast_size(least: int) -> int:
    return min(odd << math.ceil(math.log2(least / odd)) for odd in (1, 3, 5, 9, 15, 45))
