"""Recognise transcribed speech, and write each word's measures and whether it is right, for fit-confidence.

Example: kaldi-plugins measure-words final.mdl HCLG.fst lang ark:train/text scp:dev.1.scp ark:dev/text words.1
See also: fit-confidence, train-confidence
"""

from kaldi_plugins.asr import Decoder
from kaldi_plugins.asr.recognition import RecognitionOptions
from kaldi_plugins.confidence.examples import save_examples
from kaldi_plugins.confidence.tools.training import gather_examples
from kaldi_plugins.run.tables import WorkerOptions

TASK = "internal"


def main(
    model: str,
    graph: str,
    lang_dir: str,
    bigram_text_rspecifier: str,
    feats_rspecifier: str,
    text_rspecifier: str,
    examples_out: str,
    recognition: RecognitionOptions,
    workers: WorkerOptions,
) -> None:
    experiment, table = recognition.read_for(model, feats_rspecifier)
    decoder = Decoder.load(experiment, graph, lang_dir, recognition)
    tables = bigram_text_rspecifier, table, text_rspecifier
    save_examples(examples_out, *gather_examples(decoder, *tables, recognition, workers.nj))
