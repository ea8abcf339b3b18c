"""What the tools that train a confidence model share."""

import logging

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr import Decoder
from kaldi_plugins.asr.hypothesis import Hypothesis
from kaldi_plugins.asr.recogniser_input import Table
from kaldi_plugins.asr.recognition import RecognitionOptions
from kaldi_plugins.confidence.examples import Examples, Setup
from kaldi_plugins.confidence.histogram import HistogramOptions
from kaldi_plugins.confidence.model import fit_confidence
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.kaldi.table_reader import read_token_map

_FEW_EXAMPLES = 50
_log = logging.getLogger(__name__)


def gather_examples(
    decoder: Decoder, bigram_text: str, features: Table, text: str, recognition: RecognitionOptions, nj: int
) -> tuple[Setup, Examples]:
    """Recognise transcribed speech, and measure and mark its words. The two texts are rspecifiers."""
    transcripts, setup = read_token_map(text), Setup.of(decoder, read_token_map(bigram_text).values())
    measurer = setup.measurer(decoder)

    def examples_of(key: str, frames: Floats, hypothesis: Hypothesis) -> Examples:
        if key not in transcripts:
            raise InputError(f"it has no transcript in {text}")
        return Examples.mark(hypothesis, measurer.measure(hypothesis, frames), transcripts[key])

    parts = recognition.recognise_table(decoder, features, examples_of, nj)
    return setup, Examples.join(part for _, part in parts)


def write_confidence_model(name: str, setup: Setup, examples: Examples, options: HistogramOptions) -> None:
    fit_confidence(setup, examples, options).save(name)
    right, wrong = int(examples.is_right.sum()), int((~examples.is_right).sum())
    if min(right, wrong) < _FEW_EXAMPLES:
        _log.warning(
            "with under %d right or wrong words to learn from, confidences will be rough", _FEW_EXAMPLES
        )
    _log.info("Trained on %d right and %d wrong words.", right, wrong)
