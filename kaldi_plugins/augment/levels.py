"""Speech and noise levels, in dB re one 16-bit step."""

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError

_FULL_SCALE = 32767
# ITU-T P.56, method B.
_TIME_CONSTANT = 0.03
_HANGOVER = 0.2
_MARGIN_DB = 15.9
_THRESHOLDS = 2.0 ** np.arange(-15, 16)


def amplitude(decibels: float) -> float:
    return float(10 ** (decibels / 20))


def rms_level(samples: Floats) -> float:
    if not samples.any():
        raise InputError("the audio is digital silence, and has no level")
    return float(10 * np.log10(np.mean(np.square(samples), dtype=np.float64)))


def active_level(samples: Floats, rate: int) -> float:
    """ITU-T P.56's active speech level: the power over the time in which somebody speaks.

    That is the time in which the envelope, held for the hangover, is above a threshold; and the threshold
    is the one that lies the margin below the level that it yields.
    """
    from scipy.ndimage import maximum_filter1d
    from scipy.signal import lfilter

    overall = rms_level(samples)
    pole = np.exp(-1 / (_TIME_CONSTANT * rate))
    envelope = lfilter([(1 - pole) ** 2], [1, -2 * pole, pole**2], np.abs(samples))
    hangover = round(_HANGOVER * rate)
    held = maximum_filter1d(envelope, hangover + 1, mode="constant", origin=hangover // 2)
    activity = np.array([np.count_nonzero(held >= threshold) for threshold in _THRESHOLDS]) / len(samples)
    reached = activity > 0
    if not reached.any():
        return overall
    levels = overall - 10 * np.log10(activity[reached])
    excess = levels - 20 * np.log10(_THRESHOLDS[reached]) - _MARGIN_DB
    crossing = int(np.argmax(excess <= 0))
    if not crossing:  # a click, which no threshold comes close enough to
        return overall
    around = [crossing, crossing - 1]
    return float(np.interp(0, excess[around], levels[around]))


def at_level(samples: Floats, level: float) -> Floats:
    """The samples, scaled to an RMS level."""
    return samples * amplitude(level - rms_level(samples))


def without_clipping(samples: Floats) -> Floats:
    """The samples, scaled down as a whole if they would not fit in 16 bits."""
    peak = float(np.abs(samples).max(initial=0))
    return samples * (_FULL_SCALE / peak) if peak > _FULL_SCALE else samples


def at_unit_level(samples: Floats) -> Floats:
    """The samples with an RMS of 1. Silence stays silence."""
    return samples / np.float32(np.sqrt(samples @ samples / len(samples)) + 1e-9)
