"""Speech and noise levels, in dB re one 16-bit step, and mixing at a signal-to-noise ratio."""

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


def stretch(samples: Floats, start: int, length: int) -> Floats:
    """``length`` samples from ``start``, going round to the beginning as often as it takes."""
    if start + length <= len(samples):
        return samples[start : start + length]
    return np.resize(np.roll(samples, -start), length)


def random_start(samples: Floats, length: int, random: np.random.Generator) -> int:
    spare = len(samples) - length
    return int(random.integers(spare + 1 if spare >= 0 else len(samples)))


def random_stretch(samples: Floats, length: int, random: np.random.Generator) -> Floats:
    return stretch(samples, random_start(samples, length, random), length)


def at_level(samples: Floats, level: float) -> Floats:
    """The samples, scaled to an RMS level."""
    return samples * amplitude(level - rms_level(samples))


def without_clipping(samples: Floats) -> Floats:
    """The samples, scaled down as a whole if they would not fit in 16 bits."""
    peak = float(np.abs(samples).max(initial=0))
    return samples * (_FULL_SCALE / peak) if peak > _FULL_SCALE else samples


def mix(speech: Floats, noise: Floats, snr: float, rate: int) -> Floats:
    """Add noise of the same length, with its RMS level ``snr`` dB below the speech's active level."""
    return without_clipping(speech + at_level(noise, active_level(speech, rate) - snr))
