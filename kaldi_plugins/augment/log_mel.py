"""Noise and reverberation simulated on log-mel spectra, from random numbers and the clean speech itself.

No recording of noise is used. The ranges are wide on purpose: a network that has met every colour and every
speed of change has only the speech left to learn.
"""

from collections.abc import Sequence

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.draws import any_of, log_uniform

LONGEST_SEGMENT = 500
"""The most frames that can be corrupted at once."""

_SNR_DB = (-7, 16)
_CLEAN_SHARE = 0.06
_REVERBERANT_SHARE = 0.2
_BABBLE_SHARE = 0.4
_CLATTER_SHARE = 0.15
_SWELLING_SHARE = 0.6
_FLUCTUATION_FRAMES = 20_000
# The deviation of the log power of steady Gaussian noise, in the lowest and the highest of 23 bands.
_FLUCTUATION_NATS = (0.8, 0.38)
_DEEPEST_NATS = 30.0


class LogMelAugmenter:
    """Draws a new room, noise and SNR at each call. ``speech`` is clean log-mel spectra (frames, bins)."""

    def __init__(self, speech: Sequence[Floats], random: "np.random.Generator") -> None:
        self._random, self._bins = random, speech[0].shape[1]
        talk = np.concatenate([_relative_power(segment) for segment in speech])
        self._speech_colour = talk.mean(axis=0)
        self._talk = (talk / self._speech_colour) ** 0.8  # a crowd is further off, and so less peaky
        count = min(1000, 4 * len(speech))
        self._modulations = [self._modulation() for _ in range(count)]
        self._colours = [self._colour() for _ in range(2 * count)]
        # Neighbouring frames overlap, and so do neighbouring bands.
        fluctuation = random.standard_normal((_FLUCTUATION_FRAMES + 1, self._bins + 1), np.float32)
        fluctuation = fluctuation[1:] + 0.25 * fluctuation[:-1]
        fluctuation = fluctuation[:, 1:] + 0.4 * fluctuation[:, :-1]
        self._fluctuation = (
            fluctuation / fluctuation.std() * np.linspace(*_FLUCTUATION_NATS, self._bins, dtype=np.float32)
        )

    def __call__(self, log_mel: Floats) -> Floats:
        """The same speech as it might be heard, with the clean speech's mean power as the unit."""
        random, speech = self._random, _relative_power(log_mel)
        if random.random() < _CLEAN_SHARE:
            return np.log(speech)
        if random.random() < _REVERBERANT_SHARE:
            speech = self._add(speech, self._reverberation(speech))
        noise = sum(self._source(len(speech)) for _ in range(random.integers(1, 3)))
        gain = 10 ** (-random.uniform(*_SNR_DB) / 10) / float(np.mean(noise))
        return np.log(self._add(speech, gain * np.asarray(noise)))

    def _add(self, speech: Floats, other: Floats) -> Floats:
        """The power of a sum: the other sound flickers about its mean, and meets the speech at any phase."""
        other = other * np.exp(self._random.uniform(0.7, 1.1) * self._excerpt(self._fluctuation, len(speech)))
        twice_cosine = (1.1 * self._excerpt(self._fluctuation, len(speech))).clip(-1.7, 1.7)
        return speech + other + twice_cosine * np.sqrt(speech * other)

    def _reverberation(self, speech: Floats) -> Floats:
        """An exponential tail, for an RT60 of 0.2 to 0.9 s, from 0 to 15 dB below the direct sound."""
        decay = 10 ** (-0.06 / self._random.uniform(0.2, 0.9))
        tail, span = np.zeros_like(speech), 1
        tail[1:] = speech[:-1]
        while span < 64:
            tail[span:] += decay**span * tail[:-span]
            span *= 2
        return (1 - decay) * 10 ** -self._random.uniform(0, 1.5) * tail

    def _source(self, frames: int) -> Floats:
        modulation, colour = any_of(self._modulations, self._random), any_of(self._colours, self._random)
        return self._excerpt(modulation, frames) * (log_uniform(0.2, 1, self._random) * colour)

    def _colour(self) -> Floats:
        """The mean spectrum of the speech, with a tilt and ripples."""
        tilt = self._random.normal() * np.linspace(-1, 1, self._bins, dtype=np.float32)
        colour = self._speech_colour * np.exp(tilt + 1.2 * self._field(1, (1, 1), (3, 20))[0])
        return colour / colour.mean()

    def _modulation(self) -> Floats:
        """How a noise's power moves about each band's mean, as (LONGEST_SEGMENT, bins)."""
        random, kind = self._random, self._random.random()
        if kind < _BABBLE_SHARE:
            power = self._babble()
        elif kind < _BABBLE_SHARE + _CLATTER_SHARE:
            power = self._clatter()
        else:
            drifts = [
                random.uniform(0, 0.7) * self._field(LONGEST_SEGMENT, (2, 100), (1.5, 40)) for _ in "123"
            ]
            power = np.exp(np.sum(drifts, axis=0))
        if random.random() < _SWELLING_SHARE:
            swell = self._field(LONGEST_SEGMENT, (4, 150), (15, 200))
            switches = random.random() < 0.35
            power *= np.exp(random.uniform(0, 1.5) * (np.tanh(8 * swell) if switches else swell))
        return power / power.mean(axis=0)

    def _babble(self) -> Floats:
        starts = self._random.integers(len(self._talk), size=int(log_uniform(3, 16, self._random)))
        voices = self._talk[(starts[:, None] + np.arange(LONGEST_SEGMENT)) % len(self._talk)]
        crowd = np.tensordot(self._random.uniform(0.3, 1, len(starts)).astype(np.float32), voices, 1)
        return crowd / crowd.mean(axis=0) + log_uniform(0.05, 1, self._random)

    def _clatter(self) -> Floats:
        """Knocks that die away, over a steady background."""
        count = int(log_uniform(2, 25, self._random))
        ages = np.arange(LONGEST_SEGMENT)[:, None] - self._random.integers(LONGEST_SEGMENT, size=count)
        envelopes = (ages >= 0) * np.exp(-(ages / log_uniform(0.7, 8, self._random)).clip(0, _DEEPEST_NATS))
        spectra = np.exp(1.2 * self._field(count, (1, 8), (2, 16)) + self._random.normal(1, 1, (count, 1)))
        return (1 + envelopes @ spectra).astype(np.float32)

    def _field(self, rows: int, row_scales: tuple[float, float], band_scales: tuple[float, float]) -> Floats:
        """Smooth Gaussian values (rows, bins) of variance 1, with knots a random distance apart each way."""
        down = self._interpolation(rows, log_uniform(*row_scales, self._random))
        across = self._interpolation(self._bins, log_uniform(*band_scales, self._random) * self._bins / 23)
        return down @ self._random.standard_normal((down.shape[1], across.shape[1]), np.float32) @ across.T

    def _interpolation(self, points: int, spacing: float) -> Floats:
        """(points, knots), with rows of length 1."""
        places = np.arange(points, dtype=np.float32) / spacing + self._random.random()
        weights = np.maximum(0, 1 - abs(places[:, None] - np.arange(int(places[-1]) + 2, dtype=np.float32)))
        return weights / np.linalg.norm(weights, axis=1, keepdims=True)

    def _excerpt(self, rows: Floats, count: int) -> Floats:
        start = self._random.integers(len(rows) - count + 1)
        return rows[start : start + count]


def _relative_power(log_mel: Floats) -> Floats:
    power = np.exp(np.maximum(log_mel - log_mel.max(), -_DEEPEST_NATS))
    return power / power.mean()
