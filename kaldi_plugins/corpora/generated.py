"""Noise and music made from random numbers, for when no recordings are at hand. All are at 60 dB RMS."""

from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.corpora.channels import Response, equalise
from kaldi_plugins.corpora.levels import at_level
from kaldi_plugins.corpora.seeds import seeded

_LEVEL = 60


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

_MAJOR_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])


def generate_noise(name: str, rate: int, *, seconds: float = 20) -> Floats:
    """One of ``GENERATED_DEVELOPMENT_NOISES`` or ``GENERATED_TEST_NOISES``."""
    random = seeded("noise", name)
    time = np.arange(round(seconds * rate)) / rate
    noise = np.zeros(len(time), np.float32)
    for band in _NOISES[name]:
        knots = random.normal(0, band.swing_db, int(seconds * band.changes_per_second) + 2)
        swell = 10 ** (np.interp(time * band.changes_per_second, np.arange(len(knots)), knots) / 20)
        noise += swell * equalise(random.standard_normal(len(time)), band.colour, rate)
    return at_level(noise, _LEVEL)


def generate_music(name: str, rate: int, *, seconds: float = 20) -> Floats:
    """Chords, a bass, a tune and a drum. The name, which is free, decides key, tempo, timbre and notes."""
    random = seeded("music", name)
    beat = round(rate * 60 / random.uniform(80, 140))
    tonic = 110 * 2 ** random.uniform(0, 1)
    partials = random.uniform(0.3, 1, 10) / np.arange(1, 11) ** random.uniform(0.8, 1.6)
    decay = random.uniform(1, 5)

    def note(degree: int, length: int) -> Floats:
        octave, step = divmod(degree, len(_MAJOR_SCALE))
        harmonics = tonic * 2 ** (octave + _MAJOR_SCALE[step] / 12) * np.arange(1, len(partials) + 1)
        time = np.arange(length, dtype=np.float32) / rate
        waves = np.sin(np.outer(time, (2 * np.pi * harmonics).astype(np.float32)))
        fade = np.minimum(1, np.minimum(time, time[::-1]) / 0.01)
        return waves @ (partials * (harmonics < rate / 2)) * fade * np.exp(-decay * time)

    def bar() -> Floats:
        root = int(random.choice([0, 1, 3, 4, 5]))
        chord = sum(note(root + interval, 4 * beat) for interval in (-7, 0, 2, 4))
        tune = np.concatenate([note(root + int(degree), beat) for degree in random.integers(7, 14, 4)])
        drum = random.standard_normal((4, beat)) * np.exp(-40 * np.arange(beat) / rate)
        return 0.6 * chord + tune + 0.4 * drum.ravel()

    length = round(seconds * rate)
    music = np.concatenate([bar() for _ in range(length // (4 * beat) + 1)])[:length]
    return at_level(music.astype(np.float32), _LEVEL)
