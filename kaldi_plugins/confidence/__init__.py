"""Word confidence: the probability that a recognised word is right."""

from kaldi_plugins.confidence.evaluation import ConfidenceQuality
from kaldi_plugins.confidence.histogram import HistogramOptions
from kaldi_plugins.confidence.model import ConfidenceModel, ConfidenceScorer, ScoredWord, train_confidence

__all__ = [
    "ConfidenceModel",
    "ConfidenceQuality",
    "ConfidenceScorer",
    "HistogramOptions",
    "ScoredWord",
    "train_confidence",
]
