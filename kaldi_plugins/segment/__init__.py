"""Speech activity detection, segmentation by acoustic condition, and speaker diarisation."""

from typing import TYPE_CHECKING

from kaldi_plugins.lazy import export_lazily

if TYPE_CHECKING:
    from kaldi_plugins.io.nist.labels import Label
    from kaldi_plugins.segment.files import segment_file, write_timeline
    from kaldi_plugins.segment.gmm.model import Segmenter
    from kaldi_plugins.segment.gmm.training import SegmenterOptions, train_segmenter
    from kaldi_plugins.segment.neural.live import SegmentStream
    from kaldi_plugins.segment.neural.model import NeuralSegmenter
    from kaldi_plugins.segment.options import SegmentOptions
    from kaldi_plugins.segment.pieces import Piece
    from kaldi_plugins.segment.speakers.scoring import DiarisationErrors, score_diarisation
    from kaldi_plugins.segment.timeline import classify_audio, load_segmenter, segment_audio
    from kaldi_plugins.segment.tools.scoring import score_rttm

__all__ = [
    "DiarisationErrors",
    "Label",
    "NeuralSegmenter",
    "Piece",
    "SegmentOptions",
    "SegmentStream",
    "Segmenter",
    "SegmenterOptions",
    "classify_audio",
    "load_segmenter",
    "score_diarisation",
    "score_rttm",
    "segment_audio",
    "segment_file",
    "train_segmenter",
    "write_timeline",
]

export_lazily(
    __name__,
    {
        "classes": ["Label"],
        "files": ["segment_file", "write_timeline"],
        "neural.live": ["SegmentStream"],
        "gmm.model": ["Segmenter"],
        "neural.model": ["NeuralSegmenter"],
        "options": ["SegmentOptions"],
        "pieces": ["Piece"],
        "speakers.scoring": ["DiarisationErrors", "score_diarisation"],
        "tools.scoring": ["score_rttm"],
        "timeline": ["classify_audio", "load_segmenter", "segment_audio"],
        "gmm.training": ["SegmenterOptions", "train_segmenter"],
    },
)
