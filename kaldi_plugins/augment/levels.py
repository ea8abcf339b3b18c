"""Speech and noise levels, in dB re one 16-bit step."""

import numpy as np

from kaldi_plugins.arrays import Floats, Ints, in_blocks
from kaldi_plugins.errors import InputError

_FULL_SCALE = 32767
# ITU-T P.56, method B.
_TIME_CONSTANT = 0.03
_HANGOVER = 0.2
_MARGIN_DB = 15.9
_LEAST_EXPONENT = -15
_THRESHOLDS = 2.0 ** np.arange(_LEAST_EXPONENT, 16)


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
    overall = rms_level(samples)
    envelope = _smoothed(_smoothed(np.abs(samples), _TIME_CONSTANT * rate), _TIME_CONSTANT * rate)
    # The thresholds are powers of 2, so a float's exponent tells how many of them it reaches.
    exponents = np.frexp(envelope.clip(_THRESHOLDS[0] / 2, _THRESHOLDS[-1]))[1]
    held = _running_maximum((exponents - _LEAST_EXPONENT).astype(np.int8), round(_HANGOVER * rate) + 1)
    activity = np.bincount(held, minlength=len(_THRESHOLDS) + 1)[:0:-1].cumsum()[::-1] / len(samples)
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


def _smoothed(values: Floats, time_constant: float) -> Floats:
    """A one-pole low-pass filter, as running sums: importing SciPy's would take longer than a small job."""
    decay = np.exp(-np.arange(1, round(20 * time_constant)) / time_constant)
    smoothed, last = values * (1 - decay[:1]), 0.0
    for block in in_blocks(smoothed, len(decay)):
        block[:] = (last + np.cumsum(block / decay[: len(block)])) * decay[: len(block)]
        last = block[-1]
    return smoothed


def _running_maximum(values: Ints, width: int) -> Ints:
    """Of each value and the ``width - 1`` before it, in place."""
    covered = 1
    while covered < width:
        step = min(covered, width - covered)
        values[step:] = np.maximum(values[step:], values[:-step])
        covered += step
    return values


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
