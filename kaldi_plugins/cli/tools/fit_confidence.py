"""Fit a word confidence model to the files of measure-words.

Example: kaldi-plugins fit-confidence confidence.npz words.1 words.2
See also: measure-words, train-confidence, apply-confidence
"""

from kaldi_plugins.confidence import HistogramOptions
from kaldi_plugins.confidence.examples import load_examples
from kaldi_plugins.confidence.tools.training import write_confidence_model
from kaldi_plugins.errors import InputError

TASK = "internal"


def main(confidence_model_out: str, histograms: HistogramOptions, *examples: str) -> None:
    if not examples:
        raise InputError("give the model to write, and then one file of measure-words or more")
    write_confidence_model(confidence_model_out, *load_examples(examples), histograms)
