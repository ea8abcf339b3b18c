"""Additive noise, as it acts on log-mel spectra."""

import numpy as np

from kaldi_plugins.arrays import Floats

_NEGLIGIBLE_NATS = 30.0


def noise_offset(log_ratio: Floats) -> Floats:
    """ln(1 + exp(x)): how far noise lifts a log power, given ln(noise / signal).

    ``np.logaddexp`` gives the same, but does not use vector instructions.
    """
    bounded = log_ratio.clip(-_NEGLIGIBLE_NATS, _NEGLIGIBLE_NATS)
    return np.maximum(np.log(1 + np.exp(bounded)), log_ratio)
