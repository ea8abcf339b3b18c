"""Build HCLG.fst for a monophone or whole-word model, from a word loop or an ARPA language model.

Example: kaldi-plugins make-graph --arpa=lm.arpa data/lang exp/mono/final.mdl exp/mono/HCLG.fst
See also: train-gmm-hmm, decode-gmm
"""

from dataclasses import dataclass
from pathlib import Path

from kaldi_plugins.asr.experiment import Experiment
from kaldi_plugins.asr.fst import write_fst
from kaldi_plugins.asr.grammar import arpa_grammar, loop_grammar
from kaldi_plugins.asr.graph import decoding_graph
from kaldi_plugins.asr.lang import Lang
from kaldi_plugins.options import Options, option

TASK = "recognise"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(Options):
    arpa: str | None = option(None, "ARPA language model; without one, any sequence of words is allowed")


def main(lang_dir: Path, model: str, graph_out: str, options: ToolOptions) -> None:
    lang, transitions = Lang.load(lang_dir), Experiment.find(model).model.transitions
    grammar = arpa_grammar(lang, options.arpa) if options.arpa else loop_grammar(lang)
    write_fst(graph_out, decoding_graph(transitions, lang, grammar))
