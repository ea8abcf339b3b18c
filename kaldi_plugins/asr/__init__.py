"""The embedded GMM/HMM recogniser. Its models and graphs are Kaldi's own files."""

from typing import TYPE_CHECKING

from kaldi_plugins.lazy import export_lazily

if TYPE_CHECKING:
    from kaldi_plugins.asr.decoder import DecodeOptions, Decoder
    from kaldi_plugins.asr.lang import LangOptions
    from kaldi_plugins.asr.learning import adapt_gmm, train_gmm_hmm
    from kaldi_plugins.asr.mllr import MllrOptions
    from kaldi_plugins.asr.training import TrainOptions

__all__ = [
    "DecodeOptions",
    "Decoder",
    "LangOptions",
    "MllrOptions",
    "TrainOptions",
    "adapt_gmm",
    "train_gmm_hmm",
]

export_lazily(
    __name__,
    {
        "decoder": ["DecodeOptions", "Decoder"],
        "lang": ["LangOptions"],
        "learning": ["adapt_gmm", "train_gmm_hmm"],
        "mllr": ["MllrOptions"],
        "training": ["TrainOptions"],
    },
)
