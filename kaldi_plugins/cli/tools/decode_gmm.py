"""Recognise speech with a GMM/HMM model and graph, the embedded trainer's or Kaldi's.

Deltas are appended if the model's dimension is a multiple of that of the features.

Example: kaldi-plugins decode-gmm --ctm=test.ctm final.mdl HCLG.fst data/lang scp:feats.scp ark,t:test.text
See also: tune-decoder, score-text, align-gmm, adapt-gmm
"""

import functools
import logging
from dataclasses import dataclass

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr import DecodeOptions, Decoder
from kaldi_plugins.asr.mllr import Mllr, MllrOptions, mllr_stats
from kaldi_plugins.cli.driver import map_utterances
from kaldi_plugins.cli.hypothesis_output import OutputOptions, Outputs
from kaldi_plugins.cli.recogniser_input import InputOptions
from kaldi_plugins.cli.routing import MODELS_IN_MEMORY, RoutingOptions
from kaldi_plugins.options import option

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ToolOptions(OutputOptions, InputOptions):
    write_alignments: str | None = option(None, "Wspecifier for the transition-id of each frame")
    adapt_passes: int = option(
        0, "Times to adapt by MLLR to an utterance's own result, and decode again", low=0
    )


def main(
    model: str,
    graph: str,
    lang_dir: str,
    feats_rspecifier: str,
    text_wspecifier: str,
    search: DecodeOptions,
    options: ToolOptions,
    routing: RoutingOptions,
    mllr: MllrOptions,
) -> None:
    decoder = Decoder.load(model, graph, lang_dir, search)
    model_of = routing.router(decoder.model)
    adapter_of = functools.lru_cache(MODELS_IN_MEMORY)(functools.partial(Mllr, options=mllr))

    def decode(key: str, features: Floats) -> Outputs:
        current = first = model_of(key)
        hypothesis = decoder.search(current.log_likelihoods(features))
        for _ in range(options.adapt_passes if hypothesis.path.reached_final else 0):
            current = adapter_of(first).adapt(mllr_stats(current, features, hypothesis.path.transition_ids))
            hypothesis = decoder.search(current.log_likelihoods(features))
        if not hypothesis.path.reached_final:
            _log.warning("%s: no path within the beam reached an end; using the best partial one", key)
        return options.outputs_of(hypothesis)

    results = map_utterances(options.read(feats_rspecifier), decode, options.nj)
    options.write(results, text_wspecifier, options.write_alignments)
