"""Count the word errors on development data under a grid of LM weights and word penalties.

Each line of the output is an LM weight, a penalty, the errors and the number of words.

Example: kaldi-plugins tune-decoder --word-penalties=0,2,4 final.mdl HCLG.fst lang scp:f.scp ark:text grid
See also: choose-decoder-settings, decode-gmm
"""

from dataclasses import dataclass, replace
from itertools import product

from kaldi_plugins.asr import DecodeOptions, Decoder
from kaldi_plugins.asr.recogniser_input import InputOptions
from kaldi_plugins.asr.routing import RoutingOptions
from kaldi_plugins.asr.tools.tuning import count_grid
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.text import parse_float, write_lines
from kaldi_plugins.options import option
from kaldi_plugins.run.tables import WorkerOptions

TASK = "internal"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(InputOptions, WorkerOptions):
    lm_weights: str | None = option(None, "Comma list of LM weights to try, in place of --acoustic-scale")
    word_penalties: str | None = option(None, "Comma list of penalties to try, in place of --word-penalty")


def main(
    model: str,
    graph: str,
    lang_dir: str,
    feats_rspecifier: str,
    text_rspecifier: str,
    grid_out: str,
    search: DecodeOptions,
    options: ToolOptions,
    routing: RoutingOptions,
) -> None:
    weights = _numbers("--lm-weights", options.lm_weights, 1 / search.acoustic_scale)
    if min(weights) <= 0:
        raise InputError("--lm-weights must be above 0")
    grid = list(product(weights, _numbers("--word-penalties", options.word_penalties, search.word_penalty)))
    experiment, table = options.read_for(model, feats_rspecifier)
    base = Decoder.load(experiment, graph, lang_dir, replace(search, word_penalty=0))
    write_lines(
        grid_out, count_grid(table, text_rspecifier, base, routing.router(base.model), grid, options.nj)
    )


def _numbers(flag: str, text: str | None, default: float) -> list[float]:
    with blame(flag):
        return [parse_float(item.strip()) for item in text.split(",")] if text else [default]
