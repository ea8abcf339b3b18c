"""The tagger's features: log-mel bands, the harmonics' ripple, and how that moves. Level plays no part."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kaldi_plugins.arrays import Floats
from kaldi_plugins.features.framing import overlapping_frames, power_spectrum
from kaldi_plugins.features.mel import hz_to_mel, triangular_filters
from kaldi_plugins.segment.speakers.features import NUM_SPEAKER_FEATURES, speaker_features, speaker_filters
from kaldi_plugins.streams import Backlog, Stream

RATE = 16000
FRAME_RATE = 25
FRAME_SAMPLES = RATE // FRAME_RATE
"""A frame holds two spectra."""

_SHIFT = FRAME_SAMPLES // 2
_WINDOW = 768  # 48 ms resolve the harmonics of a low voice
_MARGIN = (_WINDOW - _SHIFT) // 2
HZ = np.fft.rfftfreq(_WINDOW, 1 / RATE)

_BANDS = 40
_RUMBLE_BANDS = 2  # below 150 Hz, a breath on the microphone may be far louder than the voice
_HARMONIC_BINS = slice(3, 163)  # to 3.4 kHz
_SHOWN_BINS = 76  # to 1.6 kHz, bin by bin
_LAGS = (0, 1, 4, 10)
_POOLS = 6
_PEAK_SPECTRA = 128
_RANGE = 1e-7
_LEAST_POWER = 1e-3
_BLOCK_FRAMES = 512

NUM_TAGGER_FEATURES = 2 * (_BANDS + _SHOWN_BINS + (len(_LAGS) + 1) * _POOLS)


class _Tables(NamedTuple):
    window: Floats
    mel: Floats
    smoothing: Floats
    pools: Floats


def spectra_of(samples: Floats) -> Floats:
    """Power spectra, two for each whole frame. The sum of one is the mean square of its samples."""
    return _spectra(np.pad(samples[: len(samples) // FRAME_SAMPLES * FRAME_SAMPLES], _MARGIN))


def tagger_features(spectra: Floats) -> Floats:
    """(frames, NUM_TAGGER_FEATURES), from a recording's first spectra. Each depends on no later spectrum."""
    return _Features()(spectra)[:, :NUM_TAGGER_FEATURES]


class FeatureStream(Stream[Floats]):
    """From samples at ``RATE`` to a row for each frame.

    It holds the tagger's features, the level in dB re one 16-bit step, and the embedding's features if asked.
    """

    def __init__(self, *, for_speakers: bool = False) -> None:
        self._samples, self._frames, self._features = Backlog(()), 0, _Features(for_speakers)
        self._width = NUM_TAGGER_FEATURES + 1 + for_speakers * NUM_SPEAKER_FEATURES

    def _accept(self, piece: Floats) -> Floats:
        self._samples.append(piece)
        return self._frames_before((self._samples.end - _MARGIN) // FRAME_SAMPLES)

    def _finish(self) -> Floats:
        return self._frames_before(-(-self._samples.end // FRAME_SAMPLES))

    def _frames_before(self, stop: int) -> Floats:
        blocks = [np.empty((0, self._width), np.float32)]
        while self._frames < stop:
            first, self._frames = self._frames, min(stop, self._frames + _BLOCK_FRAMES)
            span = self._samples.rows(first * FRAME_SAMPLES - _MARGIN, self._frames * FRAME_SAMPLES + _MARGIN)
            blocks.append(self._features(_spectra(span)))
        self._samples.drop_before(self._frames * FRAME_SAMPLES - _MARGIN)
        return np.concatenate(blocks)


class _Features:
    """Remembers what the next spectra will be compared with."""

    def __init__(self, for_speakers: bool = False) -> None:
        self._for_speakers = for_speakers
        self._powers = np.zeros(_PEAK_SPECTRA - 1, np.float32)
        self._ripples = np.zeros((_LAGS[-1], len(HZ[_HARMONIC_BINS])), np.float32)

    def __call__(self, spectra: Floats) -> Floats:
        tables, count = _tables(), len(spectra)
        mel = spectra @ tables.mel
        power = mel[:, _RUMBLE_BANDS:].sum(axis=1)
        # The loudest moment of the last 2.6 s is the measure of all levels.
        powers = np.concatenate((self._powers, power))
        peak = sliding_window_view(powers, _PEAK_SPECTRA).max(axis=1)[:, None] + _LEAST_POWER
        envelope = np.log(mel / peak + _RANGE) / 4 + 2

        roots = np.sqrt(np.sqrt(spectra[:, _HARMONIC_BINS] + _RANGE / 8 * peak))
        ripple = roots / (roots @ tables.smoothing) - 1
        ripples = np.concatenate((self._ripples, ripple))
        earlier = [ripples[_LAGS[-1] - lag :][:count] for lag in _LAGS]
        # Held notes correlate with their past; a gliding voice with its past's derivative over frequency.
        derivative = np.zeros_like(ripple)
        derivative[:, 1:-1] = earlier[1][:, 2:] - earlier[1][:, :-2]
        motion = [(ripple * past) @ tables.pools for past in (*earlier, derivative)]

        self._powers, self._ripples = powers[count:], ripples[count:]
        features = np.hstack((envelope, 2 * ripple[:, :_SHOWN_BINS], *motion)).reshape(
            -1, NUM_TAGGER_FEATURES
        )
        columns = [features, 10 * np.log10(power.reshape(-1, 2).mean(axis=1) + _LEAST_POWER)]
        if self._for_speakers:
            columns.append(speaker_features(spectra @ speaker_filters(len(HZ)), peak))
        return np.column_stack(columns)


def _spectra(padded: Floats) -> Floats:
    return power_spectrum(overlapping_frames(padded, _WINDOW, _SHIFT) * _tables().window)


@functools.cache
def _tables() -> _Tables:
    window = np.hanning(_WINDOW + 2)[1:-1]
    window /= np.sqrt(_WINDOW / 2 * (window @ window))
    mel = triangular_filters(hz_to_mel(HZ), np.linspace(hz_to_mel(50), hz_to_mel(7600), _BANDS + 2))
    hz = HZ[_HARMONIC_BINS]
    smoothing = np.exp(-0.5 * ((hz[:, None] - hz) / 130) ** 2)
    smoothing[smoothing < 1e-4] = 0  # denormal products are slow
    pools = triangular_filters(hz_to_mel(hz), np.linspace(0, hz_to_mel(3600), _POOLS + 2))
    tables = window, mel, smoothing / smoothing.sum(axis=0), 8 * pools / pools.sum(axis=0)
    return _Tables(*(table.astype(np.float32) for table in tables))
