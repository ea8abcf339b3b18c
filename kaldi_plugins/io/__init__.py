"""Kaldi's tables, audio, config files and data directories."""

from kaldi_plugins.io.audio.recording import Waveform, read_audio
from kaldi_plugins.io.kaldi.config import read_config
from kaldi_plugins.io.kaldi.segments import read_waveforms
from kaldi_plugins.io.kaldi.table_reader import read_features, read_matrices, read_vectors
from kaldi_plugins.io.kaldi.table_writer import TableWriter

__all__ = [
    "TableWriter",
    "Waveform",
    "read_audio",
    "read_config",
    "read_features",
    "read_matrices",
    "read_vectors",
    "read_waveforms",
]
