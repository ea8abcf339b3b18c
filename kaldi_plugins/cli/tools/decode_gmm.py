"""Recognise speech with a GMM/HMM model and graph, the embedded trainer's or Kaldi's.

<model> and <graph> are files, or the directories that hold them. Give it static features: they go through the
CMVN options, the deltas or LDA, and the transforms that the model's directory and --transform-dir ask for.

Example: kaldi-plugins decode-gmm --ctm=test.ctm final.mdl HCLG.fst data/lang scp:feats.scp ark,t:test.text
Example: kaldi-plugins decode-gmm --cmvn-stats=scp:cmvn.scp --utt2spk=ark:utt2spk \\
           --transform-dir=exp/tri3/decode exp/tri3 exp/tri3/graph exp/tri3/graph scp:feats.scp ark,t:text
See also: tune-decoder, score-text, align-gmm, adapt-gmm
"""

from dataclasses import dataclass

from kaldi_plugins.asr import Decoder
from kaldi_plugins.asr.recognition import RecognitionOptions
from kaldi_plugins.asr.tools.output import OutputOptions
from kaldi_plugins.options import option

TASK = "recognise"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(OutputOptions):
    write_alignments: str | None = option(None, "Wspecifier for the transition-id of each frame")


def main(
    model: str,
    graph: str,
    lang_dir: str,
    feats_rspecifier: str,
    text_wspecifier: str,
    recognition: RecognitionOptions,
    options: ToolOptions,
) -> None:
    experiment, table = recognition.read_for(model, feats_rspecifier)
    decoder = Decoder.load(experiment, graph, lang_dir, recognition)
    results = recognition.recognise_table(
        decoder, table, lambda *each: options.outputs_of(each[2]), options.nj
    )
    options.write(results, text_wspecifier, options.write_alignments)
