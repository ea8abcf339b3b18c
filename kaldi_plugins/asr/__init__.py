"""The embedded GMM/HMM recogniser. Its models and graphs are Kaldi's own files."""

from typing import TYPE_CHECKING

from kaldi_plugins.lazy import export_lazily

if TYPE_CHECKING:
    from kaldi_plugins.asr.decoder import DecodeOptions, Decoder

__all__ = ["DecodeOptions", "Decoder"]

export_lazily(__name__, {"decoder": ["DecodeOptions", "Decoder"]})
