"""Voice activity detection (VAD) by energy. Each function gives a boolean mask (frames,)."""

import numpy as np

from kaldi_plugins.arrays import Bools, Floats
from kaldi_plugins.stats.gmm import LEAST_EXPONENT

_LEADING_FRAMES = 10
_MARGIN_NATS = 1.0
_SMOOTHING_FRAMES = 5
_SHARE_OF_RANGE = 0.25
_QUIET_NATS = 0.5


def clean_speech_frames(log_mel: Floats) -> Bools:
    """The frames of a clean utterance that stand out from its leading silence, weak speech included."""
    peak = log_mel.max(axis=1)
    energy = peak + np.log(np.exp(np.maximum(log_mel - peak[:, None], LEAST_EXPONENT)).sum(axis=1))
    # The quantile takes over where the utterance starts with speech.
    silence = min(np.median(energy[:_LEADING_FRAMES]), _quantiles(energy, 0.2)[0])
    return energy > silence + _MARGIN_NATS


def loud_frames(level: Floats) -> Bools:
    """The frames whose smoothed level is above the lowest quarter of its range. There is always one.

    The scale of the level does not matter, so C0 and the log energy both serve.
    """
    smooth = _smoothed(level)
    low, high = _quantiles(smooth, 0.05, 0.95)
    return smooth >= low + _SHARE_OF_RANGE * (high - low)


def quiet_frames(level: Floats) -> Bools:
    """The frames whose smoothed level, in nats, is near the utterance's floor. There is always one."""
    smooth = _smoothed(level)
    return smooth <= _quantiles(smooth, 0.05)[0] + _QUIET_NATS


def _smoothed(level: Floats) -> Floats:
    reach = _SMOOTHING_FRAMES // 2
    padded = level.astype(np.float64).take(np.arange(-reach, len(level) + reach), mode="clip")
    return np.convolve(padded, np.ones(_SMOOTHING_FRAMES), mode="valid") / _SMOOTHING_FRAMES


def _quantiles(values: Floats, *fractions: float) -> Floats:
    """The nearest order statistics. ``np.quantile`` takes twenty times as long on a short utterance."""
    return np.sort(values)[[round(fraction * (len(values) - 1)) for fraction in fractions]]
