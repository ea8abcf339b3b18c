"""Recognise speech with a GMM/HMM model and graph, the embedded trainer's or Kaldi's.

Deltas are appended if the model's dimension is a multiple of that of the features.

Example: kaldi-plugins decode-gmm --ctm=test.ctm final.mdl HCLG.fst data/lang scp:feats.scp ark,t:test.text
See also: tune-decoder, score-text, align-gmm
"""

import logging
from dataclasses import dataclass

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr import DecodeOptions, Decoder
from kaldi_plugins.cli.driver import map_utterances
from kaldi_plugins.cli.hypothesis_output import OutputOptions, Outputs
from kaldi_plugins.cli.recogniser_input import InputOptions
from kaldi_plugins.options import option

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ToolOptions(OutputOptions, InputOptions):
    write_alignments: str | None = option(None, "Wspecifier for the transition-id of each frame")


def main(
    model: str,
    graph: str,
    lang_dir: str,
    feats_rspecifier: str,
    text_wspecifier: str,
    search: DecodeOptions,
    options: ToolOptions,
) -> None:
    decoder = Decoder.load(model, graph, lang_dir, search)

    def decode(key: str, features: Floats) -> Outputs:
        hypothesis = decoder.decode(features)
        if not hypothesis.path.reached_final:
            _log.warning("%s: no path within the beam reached an end; using the best partial one", key)
        return options.outputs_of(hypothesis)

    results = map_utterances(options.read(feats_rspecifier), decode, options.nj)
    options.write(results, text_wspecifier, options.write_alignments)
