"""The frequency axis of the first-order all-pass (1/z - a) / (1 - a/z). Angles run from 0 to pi."""

import functools

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.features.mel import hz_to_mel

MAX_FACTOR = 0.95
_FIT_STEPS = 12


def warp_angles(angles: Floats, factor: float) -> Floats:
    """A positive factor stretches the low frequencies; ``-factor`` undoes it."""
    return angles + 2 * np.arctan2(factor * np.sin(angles), 1 - factor * np.cos(angles))


def warp_derivative(angles: Floats, factor: float) -> Floats:
    """The derivative of ``warp_angles``."""
    return (1 - factor**2) / (1 + factor**2 - 2 * factor * np.cos(angles))


def fit_factor(angles: Floats, targets: Floats) -> float:
    """The factor that takes the angles closest to the targets, in least squares, by Gauss-Newton."""
    factor = 0.0
    for _ in range(_FIT_STEPS):
        gradient = 2 * np.sin(angles) * warp_derivative(angles, factor) / (1 - factor**2)
        step = gradient @ (targets - warp_angles(angles, factor)) / (gradient @ gradient)
        factor = float(np.clip(factor + np.clip(step, -0.2, 0.2), -MAX_FACTOR, MAX_FACTOR))
    return factor


@functools.lru_cache(maxsize=8)
def mel_factor(sample_frequency: float) -> float:
    """The factor whose axis is closest to the mel scale: 0.4595 at 16 kHz, 0.3624 at 8 kHz."""
    fractions = np.linspace(0, 1, 1025)
    mels = hz_to_mel(fractions * sample_frequency / 2)
    return round(fit_factor(np.pi * fractions, np.pi * mels / mels[-1]), 4)
