"""Music made from random numbers, for when no recordings are at hand."""

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.draws import seeded
from kaldi_plugins.augment.levels import at_level
from kaldi_plugins.augment.noise import GENERATED_LEVEL

_MAJOR_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])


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
    return at_level(music.astype(np.float32), GENERATED_LEVEL)
