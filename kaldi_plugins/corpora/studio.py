"""What makes a trimmed or synthetic utterance a recording: pauses at its ends, a level and a noise floor."""

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.channels import Filter
from kaldi_plugins.augment.levels import active_level, amplitude, at_level

_PAUSE_SECONDS = (0.2, 0.35)
_LEVEL_DB = (55, 65)
_FLOOR_BELOW_DB = (30, 50)
_FLOOR_POLE = (0.5, 0.95)


def record(
    samples: Floats,
    rate: int,
    random: np.random.Generator,
    channel: Filter = np.asarray,
    weighting: Filter = np.asarray,
) -> tuple[Floats, float]:
    """The recording through ``channel``, and the active level that it would have through ``weighting``."""
    before, after = (rate * random.uniform(*_PAUSE_SECONDS, size=2)).astype(int)
    samples, level = np.pad(samples, (before, after)), draw_level(random)
    gain = amplitude(level - active_level(weighting(samples), rate))
    return gain * channel(samples) + noise_floor(len(samples), level, random), level


def draw_level(random: np.random.Generator) -> float:
    return random.uniform(*_LEVEL_DB)


def noise_floor(length: int, speech_level: float, random: np.random.Generator) -> Floats:
    """Low-pass noise of a new colour and level, so that no model can learn one silence by heart."""
    from scipy.signal import lfilter

    noise = lfilter([1], [1, -random.uniform(*_FLOOR_POLE)], random.standard_normal(length))
    return at_level(noise.astype(np.float32), speech_level - random.uniform(*_FLOOR_BELOW_DB))
