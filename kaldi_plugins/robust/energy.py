"""The log energy of a frame, from its log-mel spectrum. It stands in for C0 in Kaldi's default MFCCs."""

import functools

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.features.framing import window_function
from kaldi_plugins.features.mel import mel_bank
from kaldi_plugins.features.options import MelOptions

# The window spreads power into the null that the pre-emphasis has at 0 Hz.
_LEAST_GAIN = 1e-3


def log_energy(log_mel: Floats, options: MelOptions) -> Floats:
    """What ``--use-energy`` gives for frames of these spectra, as far as the mel bank covers them."""
    peak = log_mel.max(axis=1)
    return peak + np.log(np.exp(log_mel - peak[:, None]) @ _band_weights(options))


@functools.lru_cache(maxsize=16)
def _band_weights(options: MelOptions) -> Floats:
    """Parseval's theorem, with the window and the pre-emphasis undone where the energy precedes them."""
    weights = np.full(options.num_mel_bins, 2 / options.fft_size)
    if options.raw_energy:
        bank, emphasis = mel_bank(options), [1, -options.preemphasis_coefficient]
        gains = np.maximum(abs(np.fft.rfft(emphasis, options.fft_size)) ** 2, _LEAST_GAIN)
        weights *= bank.sum(axis=0) / (gains @ bank) / np.mean(window_function(options) ** 2)
    return weights.astype(np.float32)
