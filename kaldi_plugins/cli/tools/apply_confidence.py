"""Recognise speech, and write a CTM that gives each word the probability that it is right.

The words are those of decode-gmm with the same options.

Example: kaldi-plugins apply-confidence confidence.npz final.mdl HCLG.fst data/lang scp:feats.scp test.ctm
See also: train-confidence, score-confidence, decode-gmm; apply-lattice-confidence for Kaldi's decoders
"""

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr import Decoder
from kaldi_plugins.asr.ctm_times import Timeline
from kaldi_plugins.asr.hypothesis import Hypothesis
from kaldi_plugins.asr.recognition import RecognitionOptions
from kaldi_plugins.confidence import ConfidenceModel, ConfidenceScorer, ScoredWord
from kaldi_plugins.confidence.tools.output import ConfidenceOutput
from kaldi_plugins.errors import blame

TASK = "recognise"


def main(
    confidence_model: str,
    model: str,
    graph: str,
    lang_dir: str,
    feats_rspecifier: str,
    ctm_out: str,
    options: ConfidenceOutput,
    recognition: RecognitionOptions,
) -> None:
    experiment, table = recognition.read_for(model, feats_rspecifier)
    trained, decoder = (
        ConfidenceModel.load(confidence_model),
        Decoder.load(experiment, graph, lang_dir, recognition),
    )
    with blame(confidence_model):
        scorer = ConfidenceScorer(trained, decoder, method=options.method)

    def score(_: str, features: Floats, hypothesis: Hypothesis) -> list[ScoredWord]:
        return scorer(features, hypothesis=hypothesis)

    timeline = Timeline(options)
    options.write(recognition.recognise_table(decoder, table, score, options.nj), timeline, ctm_out)
