"""MLLR over a corpus: a model for each class of utterances, in one process or across jobs."""

import logging
from collections.abc import Iterable, Iterator
from pathlib import Path

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr.kaldi_format import write_model
from kaldi_plugins.asr.mllr import Mllr, MllrOptions, mllr_stats
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.asr.routing import Router, RoutingOptions
from kaldi_plugins.errors import InputError, UnusableUtteranceError
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.kaldi.table_reader import read_int_vectors
from kaldi_plugins.run.shards import PhaseOptions, ShardFiles
from kaldi_plugins.run.tables import map_utterances

_log = logging.getLogger(__name__)


def run_adaptation(
    model: AcousticModel,
    table: Iterable[tuple[str, Floats]],
    alignments_rspecifier: str,
    out_dir: Path,
    options: MllrOptions,
    routing: RoutingOptions,
    phases: PhaseOptions,
) -> None:
    models, shares = Router(model, routing), ShardFiles(phases, "mllr", options)
    if phases.phase == "fit":
        parts: Iterator[tuple[str, Floats]] = (
            (name, file.array(name, 2)) for file in shares for name in file.arrays
        )
    else:
        parts = _statistics(models, routing, table, alignments_rspecifier, phases.phase == "gather")
    totals: dict[str, Floats] = {}
    for name, stats in parts:
        totals[name] = stats + totals.get(name, 0)
    if phases.phase == "gather":
        shares.save(totals)
        return
    if not totals:
        raise InputError("the jobs skipped all utterances; their logs say why")
    out_dir.mkdir(parents=True, exist_ok=True)
    with all_or_nothing():
        for name, stats in totals.items():
            path = out_dir / name
            write_model(path, Mllr(models.for_class(path.stem), options).adapt(stats))
            _log.info("%s: adapted to %.0f frames", path, stats[:, 0].sum())


def _statistics(
    models: Router,
    routing: RoutingOptions,
    table: Iterable[tuple[str, Floats]],
    rspecifier: str,
    is_share: bool,
) -> Iterator[tuple[str, Floats]]:
    """For each utterance, the name of the model that it adapts, and its statistics."""
    alignments = dict(read_int_vectors(rspecifier))

    def gather(key: str, features: Floats) -> Floats:
        if key not in alignments:
            raise UnusableUtteranceError(f"it has no alignment in {rspecifier}")
        if routing.utt2class and key not in models.classes:
            raise UnusableUtteranceError(f"it has no class in {routing.utt2class}")
        return mllr_stats(models(key), features, alignments[key])

    for key, stats in map_utterances(table, gather, may_be_empty=is_share):
        yield f"{models.classes.get(key, 'final')}.mdl", stats
