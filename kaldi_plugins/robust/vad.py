"""Telling speech from pauses by their energy."""

import numpy as np

from kaldi_plugins.arrays import Bools, Floats
from kaldi_plugins.stats.gmm import LEAST_EXPONENT

_LEADING_FRAMES = 10
_MARGIN_NATS = 1.0
_SMOOTHING_FRAMES = 5
_SHARE_OF_RANGE = 0.25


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
    padded = np.pad(level.astype(np.float64), _SMOOTHING_FRAMES // 2, mode="edge")
    smooth = np.convolve(padded, np.ones(_SMOOTHING_FRAMES), mode="valid")
    low, high = _quantiles(smooth, 0.05, 0.95)
    return smooth >= low + _SHARE_OF_RANGE * (high - low)


def _quantiles(values: Floats, *shares: float) -> Floats:
    """The nearest order statistics. ``np.quantile`` takes twenty times as long on a short utterance."""
    return np.sort(values)[[round(share * (len(values) - 1)) for share in shares]]
