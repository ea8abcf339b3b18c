"""Features from audio, with Kaldi's options and numbers."""

from typing import TYPE_CHECKING

from kaldi_plugins.lazy import export_lazily

if TYPE_CHECKING:
    from kaldi_plugins.features.deltas import DeltaOptions, DeltaStream, add_deltas
    from kaldi_plugins.features.etsi import EtsiOptions, compute_etsi
    from kaldi_plugins.features.mvdr import MvdrStream, compute_mvdr
    from kaldi_plugins.features.mvdr_options import MvdrOptions
    from kaldi_plugins.features.options import FbankOptions, MfccOptions
    from kaldi_plugins.features.resample import ResampleStream
    from kaldi_plugins.features.speaker_warps import estimate_warp, train_warp_gmm
    from kaldi_plugins.features.spectral import FbankStream, MfccStream, compute_fbank, compute_mfcc
    from kaldi_plugins.features.vtln import WarpSearchOptions, WarpTrainingOptions
    from kaldi_plugins.features.warp_model import WarpModel

__all__ = [
    "DeltaOptions",
    "DeltaStream",
    "EtsiOptions",
    "FbankOptions",
    "FbankStream",
    "MfccOptions",
    "MfccStream",
    "MvdrOptions",
    "MvdrStream",
    "ResampleStream",
    "WarpModel",
    "WarpSearchOptions",
    "WarpTrainingOptions",
    "add_deltas",
    "compute_etsi",
    "compute_fbank",
    "compute_mfcc",
    "compute_mvdr",
    "estimate_warp",
    "train_warp_gmm",
]

export_lazily(
    __name__,
    {
        "deltas": ["DeltaOptions", "DeltaStream", "add_deltas"],
        "etsi": ["EtsiOptions", "compute_etsi"],
        "mvdr": ["MvdrStream", "compute_mvdr"],
        "mvdr_options": ["MvdrOptions"],
        "options": ["FbankOptions", "MfccOptions"],
        "resample": ["ResampleStream"],
        "speaker_warps": ["estimate_warp", "train_warp_gmm"],
        "spectral": ["FbankStream", "MfccStream", "compute_fbank", "compute_mfcc"],
        "vtln": ["WarpSearchOptions", "WarpTrainingOptions"],
        "warp_model": ["WarpModel"],
    },
)
