"""The embedded GMM/HMM recogniser. Its models and graphs are Kaldi's own files."""

from kaldi_plugins.asr.decoder import DecodeOptions, Decoder

__all__ = ["DecodeOptions", "Decoder"]
