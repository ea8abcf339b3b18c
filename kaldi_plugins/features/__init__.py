"""Features from audio, with Kaldi's options and numbers."""

from kaldi_plugins.features.deltas import DeltaOptions, add_deltas
from kaldi_plugins.features.mvdr import compute_mvdr
from kaldi_plugins.features.mvdr_options import MvdrOptions
from kaldi_plugins.features.options import FbankOptions, MfccOptions
from kaldi_plugins.features.spectral import compute_fbank, compute_mfcc

__all__ = [
    "DeltaOptions",
    "FbankOptions",
    "MfccOptions",
    "MvdrOptions",
    "add_deltas",
    "compute_fbank",
    "compute_mfcc",
    "compute_mvdr",
]
