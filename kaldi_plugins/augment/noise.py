"""Additive noise: excerpts, mixing at a signal-to-noise ratio (SNR), babble and generated noise."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.channels import Response, equalise
from kaldi_plugins.augment.draws import seeded
from kaldi_plugins.augment.levels import active_level, amplitude, at_level, rms_level, without_clipping

GENERATED_LEVEL = 60


class _Band(NamedTuple):
    """Gaussian noise of some colour, whose level wanders."""

    colour: Response
    swing_db: float = 0
    changes_per_second: float = 1


_NOISES = {
    "engine": [_Band(((0, 0), (200, 0), (800, -18), (4000, -36), (8000, -46)), 1, 0.5)],
    "murmur": [
        _Band(((100, -25), (300, 0), (600, 0), (1000, -20), (2000, -45)), 4, 6),
        _Band(((500, -40), (1100, -8), (1700, -10), (2400, -35)), 5, 6),
        _Band(((1500, -50), (2500, -17), (3500, -21), (8000, -38)), 5, 8),
    ],
    "traffic": [
        _Band(((0, 0), (150, 0), (1000, -20), (8000, -45)), 2, 0.3),
        _Band(((100, -20), (900, -6), (3000, -20), (8000, -35)), 6, 0.5),
    ],
    "machine": [
        _Band(((0, -5), (500, -5), (4000, -16), (8000, -24))),
        _Band(((800, -40), (1400, -4), (1900, -22), (2800, -6), (4000, -30)), 5, 12),
    ],
    "fan": [_Band(((0, 0), (300, 0), (1000, -7), (4000, -18), (8000, -27)))],
    "rain": [_Band(((0, -12), (700, -3), (2500, 0), (8000, -10)), 2, 25)],
    "wind": [_Band(((0, -3), (400, 0), (1500, -18), (8000, -40)), 5, 0.8)],
}
GENERATED_DEVELOPMENT_NOISES = ("fan", "rain", "wind")
GENERATED_TEST_NOISES = tuple(name for name in _NOISES if name not in GENERATED_DEVELOPMENT_NOISES)
GENERATED_NOISES = {
    "white": [_Band(((0, 0),))],
    "pink": [_Band(tuple((25 * 2 ** (step / 4), -3.0103 * step / 4) for step in range(45)))],
    **_NOISES,
}


def excerpt(samples: Floats, start: int, length: int) -> Floats:
    """``length`` samples from ``start``, looping as often as it takes."""
    part = samples[start : start + length]
    missing = length - len(part)
    return np.concatenate((part, np.resize(samples[:missing], missing))) if missing else part


def random_start(samples: Floats, length: int, random: np.random.Generator) -> int:
    spare = len(samples) - length
    return int(random.integers(spare + 1 if spare >= 0 else len(samples)))


def random_excerpt(samples: Floats, length: int, random: np.random.Generator) -> Floats:
    return excerpt(samples, random_start(samples, length, random), length)


def mix(speech: Floats, noise: Floats, snr: float, rate: int) -> Floats:
    """Add noise of the same length, with its RMS level ``snr`` dB below the speech's active level."""
    return add_noise(speech, noise, active_level(speech, rate) - snr, measured=noise)


def add_noise(speech: Floats, noise: Floats, level: float, *, measured: Floats) -> Floats:
    """The noise's gain is what brings ``measured`` to ``level``: it, weighted or at one microphone."""
    return without_clipping(speech + amplitude(level - rms_level(measured)) * noise)


def babble(draw_talker: Callable[[], Floats], talkers: int, random: np.random.Generator) -> Floats:
    return np.asarray(sum(random.uniform(0.4, 1) * draw_talker() for _ in range(talkers)))


def generate_noise(name: str, rate: int, *, seconds: float = 20) -> Floats:
    """One of ``GENERATED_NOISES``, at ``GENERATED_LEVEL``."""
    random = seeded("noise", name)
    time = np.arange(round(seconds * rate)) / rate
    noise = np.zeros(len(time), np.float32)
    for band in GENERATED_NOISES[name]:
        knots = random.normal(0, band.swing_db, int(seconds * band.changes_per_second) + 2)
        swell = 10 ** (np.interp(time * band.changes_per_second, np.arange(len(knots)), knots) / 20)
        noise += swell * equalise(random.standard_normal(len(time)), band.colour, rate)
    return at_level(noise, GENERATED_LEVEL)


def without_rumble(noise: Floats, rate: int) -> Floats:
    """Rumble below the lowest voice would count towards the noise's level, and mask nothing."""
    return equalise(noise, ((50, -40), (100, 0)), rate)
