"""The input of the speaker embedding: log-mel bands that are narrow enough to show the pitch."""

import functools

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.features.mel import hz_to_mel, triangular_filters

BANDS = 80
NUM_SPEAKER_FEATURES = 2 * BANDS
"""A frame holds two spectra."""

_EDGES = np.linspace(hz_to_mel(50), hz_to_mel(7200), BANDS + 2)
_RANGE = 1e-7


@functools.cache
def speaker_filters(bins: int, warp: float = 1) -> Floats:
    """(bins, BANDS), for spectra up to 8 kHz. ``warp`` scales all frequencies, as a vocal tract does."""
    return triangular_filters(hz_to_mel(warp * np.linspace(0, 8000, bins)), _EDGES)


def speaker_features(mel: Floats, peak: Floats) -> Floats:
    """(..., frames, NUM_SPEAKER_FEATURES), from (..., 2 frames, BANDS) and the loudest moment's power."""
    return (np.log(mel / peak + _RANGE) / 4 + 2).reshape(*mel.shape[:-2], -1, NUM_SPEAKER_FEATURES)
