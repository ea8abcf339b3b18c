"""The input features of the robust front end's network. They are invariant to gain and channel."""

import functools

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.features.cepstra import cepstral_matrix
from kaldi_plugins.features.options import MfccOptions
from kaldi_plugins.robust.equalisation import equalise

VIEWS = 4
# Digital silence lies so far below any sound that it would drag the mean with it.
_DEEPEST_NATS = 16.0
_INPUT_NATS = 2.0


def network_input(log_mel: Floats, count: int) -> Floats:
    """(frames, VIEWS x count): the equalised cepstra; the cepstra less their mean; and, the same in each row,
    those of each band's 20th and 95th percentiles, which stand for the noise and for the speech."""
    frames, basis = len(log_mel), cosine_basis(log_mel.shape[1], count)
    smooth = cepstra_of(log_mel, count) @ basis.T  # so that fbank and MFCC input give the same
    ranked = np.sort(smooth.T, axis=1).T[[frames // 5, frames - 1 - frames // 20]]
    floor = ranked[1] - _DEEPEST_NATS
    cepstra = np.maximum(smooth, floor) @ basis
    mean = cepstra.mean(axis=0, dtype=np.float64).astype(np.float32)
    rows = np.empty((frames, VIEWS * count), np.float32)
    rows[:, :count] = equalised(cepstra)
    rows[:, count : 2 * count] = (cepstra - mean) / _INPUT_NATS
    rows[:, 2 * count :] = ((np.maximum(ranked, floor) @ basis - mean) / (2 * _INPUT_NATS)).ravel()
    return rows


def cepstra_of(log_mel: Floats, count: int) -> Floats:
    return log_mel @ cosine_basis(log_mel.shape[1], count)


def equalised(cepstra: Floats) -> Floats:
    return equalise(cepstra, np.ones(len(cepstra)), len(cepstra))


@functools.lru_cache(maxsize=16)
def cosine_basis(bins: int, count: int) -> Floats:
    """The orthonormal DCT, as (bins, count)."""
    return cepstral_matrix(MfccOptions(num_mel_bins=bins, num_ceps=count, cepstral_lifter=0))
