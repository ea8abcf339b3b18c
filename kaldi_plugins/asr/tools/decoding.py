"""Recognition of a whole table of features, an utterance or a pool of them at a time."""

from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from typing import TypeVar

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr import Decoder
from kaldi_plugins.asr.hypothesis import Hypothesis
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.asr.recogniser_input import Table
from kaldi_plugins.asr.recognition import RecognitionOptions, noting_dead_end
from kaldi_plugins.asr.viterbi import in_pools
from kaldi_plugins.errors import blame
from kaldi_plugins.run.tables import map_utterances

R = TypeVar("R")


def recognise_table(
    table: Table,
    decoder: Decoder,
    options: RecognitionOptions,
    summarise: Callable[[Hypothesis], R],
    nj: int,
) -> Generator[tuple[str, R], None, None]:
    """What ``summarise`` makes of each utterance's result."""
    if options.adapt_passes or not decoder.searches_in_batches:
        recognise = options.recogniser(decoder)
        return map_utterances(table, lambda key, features: summarise(recognise(key, features)), nj)
    model_of = options.router(decoder.model)
    return search_table(
        table, model_of, [decoder], lambda key, found: summarise(noting_dead_end(key, *found)), nj
    )


def search_table(
    table: Iterable[tuple[str, Floats]],
    model_of: Callable[[str], AcousticModel],
    decoders: Sequence[Decoder],
    summarise: Callable[[str, Sequence[Hypothesis]], R],
    nj: int,
) -> Generator[tuple[str, R], None, None]:
    """Score each utterance once, search it with each of the decoders, and summarise what they found."""

    def score(key: str, features: Floats) -> Floats:
        return model_of(key).log_likelihoods(features)

    def search(key: str, features: Floats) -> R:
        log_likelihoods = score(key, features)
        return summarise(key, [decoder.search(log_likelihoods) for decoder in decoders])

    if not decoders[0].searches_in_batches:
        yield from map_utterances(table, search, nj)
        return
    # An exact search takes many utterances at once, and is cheap beside their scores.
    with closing(map_utterances(table, score, nj)) as scored:
        for pool in in_pools(scored):
            searches = (decoder.search_all(list(pool.values())) for decoder in decoders)
            for key, *found in zip(pool, *searches, strict=True):
                with blame(key):
                    summary = summarise(key, found)
                yield key, summary
