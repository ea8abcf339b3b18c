"""Additive noise, as it acts on log-mel spectra."""

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.robust.vad import quiet_frames

_NEGLIGIBLE_NATS = 30.0


def noise_offset(log_ratio: Floats) -> Floats:
    """ln(1 + exp(x)): how far noise lifts a log power, given ln(noise / signal).

    ``np.logaddexp`` gives the same, but does not use vector instructions.
    """
    bounded = log_ratio.clip(-_NEGLIGIBLE_NATS, _NEGLIGIBLE_NATS)
    return np.maximum(np.log(1 + np.exp(bounded)), log_ratio)


def quiet_sample(log_mel: Floats, count: int) -> Floats:
    """At most ``count`` spectra of the noise, spread evenly over the quiet frames, wherever those are."""
    quiet = np.flatnonzero(quiet_frames(log_mel.mean(axis=1)))
    count = min(count, len(quiet))
    return log_mel[quiet[(2 * np.arange(count) + 1) * len(quiet) // max(2 * count, 1)]]
