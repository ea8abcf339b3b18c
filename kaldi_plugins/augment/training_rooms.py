"""Random rooms for training, as frequency responses. No test room comes from here."""

import itertools

import numpy as np
from scipy import fft

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.draws import log_uniform
from kaldi_plugins.augment.levels import amplitude
from kaldi_plugins.augment.training_channels import RATE, random_equaliser

IMPULSE_SAMPLES = 15360

_SOUND_SPEED = 343
_IMAGE_SOURCE_SHARE = 0.55
_IMAGES = np.array(list(itertools.product(range(-6, 7), repeat=3)))
_TIMES = np.arange(IMPULSE_SAMPLES, dtype=np.float32) / RATE
_DECAY_BANDS_HZ = (150, 600, 2000, 6000)


class Rooms:
    """Draws responses for a transform of ``size`` samples. The direct sound has a gain of 1, and no delay."""

    def __init__(self, size: int, random: np.random.Generator) -> None:
        self._size, self._random = size, random
        self.hz = np.fft.rfftfreq(size, 1 / RATE).astype(np.float32)
        white = fft.rfft(random.standard_normal(size, np.float32))
        weights = [np.interp(self.hz, _DECAY_BANDS_HZ, row) for row in np.eye(len(_DECAY_BANDS_HZ))]
        self._noise_bands = fft.irfft(white * np.array(weights, np.float32))

    def __call__(self) -> Floats:
        random = self._random
        rt60 = log_uniform(0.15, 1.4, random) if random.random() < 0.4 else random.uniform(0.25, 0.9)
        echoes = (self._shoebox if random.random() < _IMAGE_SOURCE_SHARE else self._diffuse)(rt60)
        return 1 + fft.rfft(echoes, self._size) * random_equaliser(self.hz, random.uniform(0, 3), random)

    def _diffuse(self, rt60: float) -> Floats:
        """Polack's model: after a gap, noise that dies away."""
        tail = self._tail(rt60)
        tail[: int(log_uniform(0.001, 0.02, self._random) * RATE)] = 0
        return tail * np.float32(10 ** (-self._random.uniform(-8, 14) / 20) / np.linalg.norm(tail))

    def _shoebox(self, rt60: float) -> Floats:
        """Allen and Berkley's image sources for the early echoes, and a tail of the same energy density."""
        random = self._random
        sides = np.array(
            [*(log_uniform(2.5, 8, random) * (0.7 + rt60) for _ in "xy"), random.uniform(2.4, 4)]
        )
        source = random.uniform(0.1, 0.9, 3) * sides
        direction = random.normal(size=3) * (1, 1, 0.3)
        away = log_uniform(0.3, 5, random) * direction / np.linalg.norm(direction)
        listener = np.clip(source + away, 0.1, sides - 0.1)
        images = _IMAGES * sides + np.where(_IMAGES % 2, sides - source, source)
        distances = np.linalg.norm(images - listener, axis=1)
        direct = distances.min()
        delays = np.rint((distances - direct) / _SOUND_SPEED * RATE).astype(int)
        early = int(5 * sides.min() / _SOUND_SPEED * RATE)
        gains = direct / distances * 10 ** (-3 * distances / _SOUND_SPEED / rt60)
        gains *= random.choice((-1, 1, 1), len(gains)) * (delays > 0)
        echoes = self._tail(rt60) * float(direct * np.sqrt(4 * np.pi * _SOUND_SPEED / sides.prod() / RATE))
        echoes[:early] = np.bincount(delays, gains, early)[:early]
        return echoes * 10 ** (-random.uniform(0, 7) / 20)  # a mouth is directional

    def _tail(self, rt60: float) -> Floats:
        """Noise of unit variance at first, whose high frequencies mostly die sooner."""
        random, bands = self._random, len(_DECAY_BANDS_HZ)
        tilt = random.uniform(-0.1, 0.5) * np.linspace(1, -1, bands) + random.normal(0, 0.1, bands)
        decays = (-3 * np.log(10) / (rt60 * np.exp(tilt))).astype(np.float32)
        start = random.integers(self._size - IMPULSE_SAMPLES)
        envelopes = np.exp(np.maximum(decays[:, None] * _TIMES, -20))
        return (self._noise_bands[:, start : start + IMPULSE_SAMPLES] * envelopes).sum(axis=0)


def two_band_room(size: int, random: np.random.Generator) -> Floats:
    """The spectrum of the direct sound, a few early reflections, and a tail whose treble decays first."""
    time = np.arange(2 * RATE) / RATE
    rt60 = log_uniform(0.2, 1.0, random) if random.random() < 0.85 else random.uniform(1, 2.2)
    white = random.standard_normal(len(time))
    bass = np.convolve(white, np.ones(6) / 6, "same")
    tail = bass * 10 ** (-3 * time / rt60) + (white - bass) * 10 ** (-random.uniform(3, 6) * time / rt60)
    tail[: RATE // 250] = 0
    tail[random.integers(30, 600, 6)] += random.normal(0, 0.2 * np.linalg.norm(tail), 6)
    tail *= amplitude(-random.uniform(-14, 13)) / np.linalg.norm(tail)
    tail[0] = 1
    return fft.rfft(tail.astype(np.float32), size)
