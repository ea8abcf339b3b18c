"""Segmentation of broadcasts into pieces of speech, each with its class of acoustic condition."""

from kaldi_plugins.io.labels import Label
from kaldi_plugins.segment.model import Segmenter
from kaldi_plugins.segment.timeline import Piece, SegmentOptions, classify_audio, segment_audio
from kaldi_plugins.segment.training import SegmenterOptions, train_segmenter

__all__ = [
    "Label",
    "Piece",
    "SegmentOptions",
    "Segmenter",
    "SegmenterOptions",
    "classify_audio",
    "segment_audio",
    "train_segmenter",
]
