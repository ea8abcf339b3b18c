"""Between log-mel spectra and Kaldi's liftered cepstra."""

import functools

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.features.options import MfccOptions


@functools.lru_cache(maxsize=16)
def cepstral_matrix(options: MfccOptions) -> Floats:
    """The DCT, the lifter and HTK's order, as one matrix of shape (bins, ceps)."""
    bins, quefrency = options.num_mel_bins, np.arange(options.num_ceps)
    matrix = np.sqrt(2 / bins) * np.cos(np.pi / bins * np.outer(np.arange(bins) + 0.5, quefrency))
    if options.cepstral_lifter:
        matrix *= 1 + options.cepstral_lifter / 2 * np.sin(np.pi * quefrency / options.cepstral_lifter)
    if options.htk_compat:
        matrix = np.roll(matrix, -1, axis=1)
    else:
        matrix[:, 0] /= np.sqrt(2)
    return matrix.astype(np.float32)


@functools.lru_cache(maxsize=16)
def inverse_cepstral_matrix(options: MfccOptions) -> Floats:
    """(ceps, bins): to the smooth log-mel spectrum that has these cepstra and no higher ones."""
    return np.linalg.pinv(cepstral_matrix(options).astype(np.float64), rcond=1e-6).astype(np.float32)


def c0_column(options: MfccOptions) -> int:
    """Where C0, or the energy that replaces it, stands."""
    return options.num_ceps - 1 if options.htk_compat else 0
