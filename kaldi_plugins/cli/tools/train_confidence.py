"""Train a word confidence model on transcribed speech that the acoustic model was not trained on.

<bigram-text-rspecifier> holds the transcripts that the phone bigram is counted in, as a rule those of the
acoustic model's training. Give the decoding options that apply-confidence will get.

Example: kaldi-plugins train-confidence final.mdl HCLG.fst lang ark:train/text scp:dev.scp ark:dev/text c.npz
See also: apply-confidence, score-confidence; measure-words and fit-confidence do the same in separate jobs
"""

from kaldi_plugins.asr import Decoder
from kaldi_plugins.asr.recognition import RecognitionOptions
from kaldi_plugins.confidence import HistogramOptions
from kaldi_plugins.confidence.tools.training import gather_examples, write_confidence_model
from kaldi_plugins.run.tables import WorkerOptions

TASK = "recognise"


def main(
    model: str,
    graph: str,
    lang_dir: str,
    bigram_text_rspecifier: str,
    feats_rspecifier: str,
    text_rspecifier: str,
    confidence_model_out: str,
    histograms: HistogramOptions,
    recognition: RecognitionOptions,
    workers: WorkerOptions,
) -> None:
    experiment, table = recognition.read_for(model, feats_rspecifier)
    decoder = Decoder.load(experiment, graph, lang_dir, recognition)
    tables = bigram_text_rspecifier, table, text_rspecifier
    setup, examples = gather_examples(decoder, *tables, recognition, workers.nj)
    write_confidence_model(confidence_model_out, setup, examples, histograms)
