"""Align features with their transcripts under a monophone or whole-word model, giving transition-ids.

Example: kaldi-plugins align-gmm --ctm=train.ctm final.mdl data/lang scp:feats.scp ark:text ark:ali.ark
See also: decode-gmm
"""

import functools
from pathlib import Path

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr.aligner import Aligner, AlignOptions
from kaldi_plugins.asr.recogniser_input import InputOptions
from kaldi_plugins.asr.routing import MODELS_IN_MEMORY, RoutingOptions
from kaldi_plugins.asr.tools.output import OutputOptions, Outputs
from kaldi_plugins.errors import UnusableUtteranceError
from kaldi_plugins.io.kaldi.table_reader import read_token_map
from kaldi_plugins.run.tables import map_utterances

TASK = "recognise"


def main(
    model: str,
    lang_dir: Path,
    feats_rspecifier: str,
    text_rspecifier: str,
    alignments_wspecifier: str,
    search: AlignOptions,
    source: InputOptions,
    options: OutputOptions,
    routing: RoutingOptions,
) -> None:
    experiment, table = source.read_for(model, feats_rspecifier)
    model_of, lang = routing.router(experiment.model), experiment.lang(lang_dir)
    aligner_of = functools.lru_cache(MODELS_IN_MEMORY)(functools.partial(Aligner, lang=lang, options=search))
    transcripts = read_token_map(text_rspecifier)

    def align(key: str, features: Floats) -> Outputs:
        if key not in transcripts:
            raise UnusableUtteranceError(f"it has no transcript in {text_rspecifier}")
        return options.outputs_of(aligner_of(model_of(key)).align(features, transcripts[key]))

    options.write(map_utterances(table, align, options.nj), None, alignments_wspecifier)
