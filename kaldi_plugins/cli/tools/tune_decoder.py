"""Count the word errors on development data under a grid of LM weights and word penalties.

Each line of the output is an LM weight, a penalty, the errors and the number of words.

Example: kaldi-plugins tune-decoder --word-penalties=0,2,4 final.mdl HCLG.fst lang scp:f.scp ark:text grid
See also: choose-decoder-settings, decode-gmm
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from kaldi_plugins.asr import DecodeOptions, Decoder
from kaldi_plugins.asr.hypothesis import Hypothesis
from kaldi_plugins.asr.recogniser_input import InputOptions
from kaldi_plugins.asr.routing import RoutingOptions
from kaldi_plugins.asr.scoring import count_errors
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.table_reader import read_token_map
from kaldi_plugins.io.text import parse_float, write_lines
from kaldi_plugins.jobs.driver import WorkerOptions
from kaldi_plugins.jobs.searching import search_table
from kaldi_plugins.options import option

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
    base, transcripts = Decoder.load(experiment, graph, lang_dir), read_token_map(text_rspecifier)
    model_of = routing.router(base.model)
    decoders = [
        Decoder(
            base.model, base.graph, base.lang, replace(search, acoustic_scale=1 / weight, word_penalty=cost)
        )
        for weight, cost in grid
    ]

    def count(key: str, found: Sequence[Hypothesis]) -> list[tuple[int, int]]:
        if key not in transcripts:
            raise InputError(f"it has no transcript in {text_rspecifier}")
        counts = [count_errors(transcripts[key], hypothesis.words) for hypothesis in found]
        return [(errors.errors, errors.words) for errors in counts]

    totals = np.zeros((len(grid), 2), int)
    for _, counts in search_table(table, model_of, decoders, count, options.nj):
        totals += counts
    rows = zip(grid, totals, strict=True)
    write_lines(
        grid_out, (f"{weight:g} {cost:g} {errors} {words}" for (weight, cost), (errors, words) in rows)
    )


def _numbers(flag: str, text: str | None, default: float) -> list[float]:
    with blame(flag):
        return [parse_float(item.strip()) for item in text.split(",")] if text else [default]
