"""The word errors of a table under a grid of LM weights and word penalties."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr import Decoder
from kaldi_plugins.asr.hypothesis import Hypothesis
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.asr.scoring import count_errors
from kaldi_plugins.asr.tools.decoding import search_table
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.kaldi.table_reader import read_token_map

Setting = tuple[float, float]
"""An LM weight and a word penalty."""


def count_grid(
    table: Iterable[tuple[str, Floats]],
    text_rspecifier: str,
    base: Decoder,
    model_of: Callable[[str], AcousticModel],
    grid: Sequence[Setting],
    nj: int,
) -> list[str]:
    """A line for each setting: its weight and penalty, the errors, and the number of words."""
    transcripts = read_token_map(text_rspecifier)
    searches = [replace(base.options, acoustic_scale=1 / weight, word_penalty=cost) for weight, cost in grid]
    decoders = [Decoder(base.model, base.graph, base.lang, search) for search in searches]

    def count(key: str, found: Sequence[Hypothesis]) -> list[tuple[int, int]]:
        if key not in transcripts:
            raise InputError(f"it has no transcript in {text_rspecifier}")
        counts = [count_errors(transcripts[key], hypothesis.words) for hypothesis in found]
        return [(errors.errors, errors.words) for errors in counts]

    totals = np.zeros((len(grid), 2), int)
    for _, counts in search_table(table, model_of, decoders, count, nj):
        totals += counts
    rows = zip(grid, totals, strict=True)
    return [f"{weight:g} {cost:g} {errors} {words}" for (weight, cost), (errors, words) in rows]
