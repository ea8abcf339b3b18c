"""Train a word confidence model on Kaldi's lattices of transcribed speech: GMM, nnet3 or chain.

<model> is the experiment directory or its final.mdl. <lattices> is a decoding directory, a file such as
lat.1.gz, or an rspecifier. The acoustic model must not have been trained on this speech.

Example: kaldi-plugins train-lattice-confidence exp/tri3 exp/tri3/graph exp/tri3/dev ark:data/dev/text c.npz
See also: apply-lattice-confidence, score-confidence; train-confidence for the embedded decoder
"""

import logging
import os
from contextlib import closing
from dataclasses import dataclass

from kaldi_plugins.asr.experiment import Experiment
from kaldi_plugins.asr.word_alignment import mark_words
from kaldi_plugins.confidence import HistogramOptions
from kaldi_plugins.confidence.examples import Examples, Setup
from kaldi_plugins.confidence.lattice_measures import Scales
from kaldi_plugins.confidence.phones import PhoneSet
from kaldi_plugins.confidence.tools.lattice_words import LatticeOptions, measure_lattices, timed_lang
from kaldi_plugins.confidence.tools.training import write_confidence_model
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.kaldi.table_reader import read_token_map
from kaldi_plugins.io.text import parse_float, read_lines
from kaldi_plugins.options import option

TASK = "recognise"
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ToolOptions(LatticeOptions):
    acoustic_scale: float | None = option(
        None, "One over the LM weight; by default the best in the directory's scoring_kaldi, or 0.1", low=1e-6
    )
    word_penalty: float | None = option(None, "Cost of each word; by default from scoring_kaldi too, or 0")
    bigram_text: str | None = option(
        None, "Rspecifier of transcripts for the phone loop's bigram; by default each word of the lexicon"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bigram_text and not self.log_likelihoods:
            raise InputError("--bigram-text is for the phone loop, which needs --log-likelihoods")

    def scales(self, lattices: str) -> Scales:
        weight, penalty = (_scored_best(lattices, *pair) for pair in (("lmwt", 10), ("wip", 0)))
        return Scales(
            self.acoustic_scale or 1 / max(weight, 1e-6),
            penalty if self.word_penalty is None else self.word_penalty,
        )


def main(
    model: str,
    graph_dir: str,
    lattices: str,
    text_rspecifier: str,
    confidence_model_out: str,
    options: ToolOptions,
    histograms: HistogramOptions,
) -> None:
    experiment, transcripts = Experiment.find(model), read_token_map(text_rspecifier)
    lang, scales, bigram_text = timed_lang(experiment, graph_dir), options.scales(lattices), None
    _log.info("Reading the lattices with --acoustic-scale=%.4g --word-penalty=%g.", *scales)
    if (options.bigram_text or options.log_likelihoods) and not lang.pronunciations:
        raise InputError(f"a phone loop needs the lexicon, but {graph_dir} has no phones/align_lexicon.txt")
    if options.bigram_text:
        bigram_text = list(read_token_map(options.bigram_text).values())
    elif options.log_likelihoods:
        bigram_text = [[lang.word_names[word]] for word in lang.pronunciations]
    setup = Setup.of_lattices(PhoneSet(experiment.transitions, lang), scales, bigram_text)
    measurer, parts = setup.lattice_measurer(experiment.transitions, lang), []
    with closing(measure_lattices(lattices, measurer, options)) as results:
        for key, measured in results:
            if key not in transcripts:
                raise InputError(f"{key}: it has no transcript in {text_rspecifier}")
            words = [span.word for span in measured.words]
            parts.append(Examples(words, measured.measures, mark_words(transcripts[key], words)))
    write_confidence_model(confidence_model_out, setup, Examples.join(parts), histograms)


def _scored_best(directory: str, name: str, default: float) -> float:
    """The setting with the fewest errors, if Kaldi's score_kaldi.sh has run there."""
    if not os.path.isfile(path := os.path.join(directory, "scoring_kaldi", "wer_details", name)):
        return default
    with blame(path):
        return parse_float(" ".join(line.text for line in read_lines(path)))
