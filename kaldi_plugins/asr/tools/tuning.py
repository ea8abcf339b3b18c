"""The word errors of a table under a grid of LM weights and word penalties."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr import Decoder
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.asr.scoring import count_errors
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.kaldi.table_reader import read_token_map
from kaldi_plugins.run.tables import map_utterances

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

    def count(key: str, features: Floats) -> list[tuple[int, int]]:
        if key not in transcripts:
            raise InputError(f"it has no transcript in {text_rspecifier}")
        log_likelihoods = model_of(key).log_likelihoods(features)
        counts = [count_errors(transcripts[key], each.search(log_likelihoods).words) for each in decoders]
        return [(errors.errors, errors.words) for errors in counts]

    totals = np.zeros((len(grid), 2), int)
    for _, counts in map_utterances(table, count, nj):
        totals += counts
    rows = zip(grid, totals, strict=True)
    return [f"{weight:g} {cost:g} {errors} {words}" for (weight, cost), (errors, words) in rows]
