"""The body of the tools that train on a sample of features, in one process or across jobs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.io import read_features
from kaldi_plugins.io.kaldi.specifiers import parse_rspecifier
from kaldi_plugins.io.kaldi.table_reader import read_script
from kaldi_plugins.options import Options, option
from kaldi_plugins.robust.trainer import Trainer
from kaldi_plugins.run.shards import PhaseOptions, ShardFiles
from kaldi_plugins.run.tables import map_utterances


class Model(Protocol):
    def save(self, name: str) -> None: ...


@dataclass(frozen=True, kw_only=True)
class SamplingOptions(PhaseOptions):
    count_only: bool = option(False, "With --phase=gather, only count the share; all jobs do that first")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.count_only and self.phase != "gather":
            raise InputError("--count-only needs --phase=gather")


def run_training(
    trainer: Trainer[Model], options: Options, rspecifier: str, model_out: str, phases: SamplingOptions
) -> None:
    if phases.phase == "all":
        trainer.train(_utterances(trainer, rspecifier)).save(model_out)
        return
    counts, samples = (ShardFiles(phases, name, options) for name in ("count", "sample"))
    if phases.phase == "fit":
        _join_samples(trainer, counts, samples)
        trainer.fit().save(model_out)
    elif phases.count_only:
        trainer.sample(_share(trainer, rspecifier, phases))
        counts.save({"rows": [sample.seen for sample in trainer.samples]})
    else:
        _draw_share(trainer, _share(trainer, rspecifier, phases), phases.job, counts, samples)


def _draw_share(
    trainer: Trainer[Model], utterances: Iterator[Floats], job: int, counts: ShardFiles, samples: ShardFiles
) -> None:
    """A job must know how much comes before and after its share to draw its part of the one sample."""
    rows_by_job = np.transpose([file.array("rows", 1) for file in counts])
    for sample, rows in zip(trainer.samples, rows_by_job, strict=True):
        sample.skip(rows[: job - 1].sum())
    trainer.sample(utterances)
    arrays: dict[str, ArrayLike] = {}
    for index, (sample, rows) in enumerate(zip(trainer.samples, rows_by_job, strict=True)):
        sample.skip(rows[job:].sum())
        arrays[f"slots{index}"], arrays[f"rows{index}"] = sample.held()
    samples.save(arrays)


def _join_samples(trainer: Trainer[Model], counts: ShardFiles, samples: ShardFiles) -> None:
    totals = np.sum([file.array("rows", 1) for file in counts], axis=0)
    for sample, total in zip(trainer.samples, totals.tolist(), strict=True):
        sample.seen = total
    widths = set()
    for file in samples:
        for index, sample in enumerate(trainer.samples):
            if len(rows := file.array(f"rows{index}", 2)):
                widths.add(rows.shape[1])
                if len(widths) > 1:
                    raise InputError(f"{file.name}: its features differ in dimension from the earlier jobs'")
                sample.put(file.array(f"slots{index}", 1), rows)
    if not all(sample.is_whole for sample in trainer.samples):
        raise InputError("the shares do not add up to one sample; did the features change meanwhile?")


def _share(trainer: Trainer[Model], rspecifier: str, phases: PhaseOptions) -> Iterator[Floats]:
    specifier = parse_rspecifier(rspecifier)
    if not specifier.is_script:
        raise InputError(f"jobs can only share an scp, not {rspecifier}")
    keys = set(phases.shard_of([key for key, _ in read_script(specifier.name)]))
    return _utterances(trainer, rspecifier, keys.__contains__, may_be_empty=True)


def _utterances(
    trainer: Trainer[Model],
    rspecifier: str,
    wanted: Callable[[str], bool] = bool,
    *,
    may_be_empty: bool = False,
) -> Iterator[Floats]:
    """A table's matrices, checked here so that an error can name its utterance."""
    table = map_utterances(
        read_features(rspecifier, wanted=wanted),
        lambda _key, features: trainer.space.checked(features),
        may_be_empty=may_be_empty,
    )
    return (features for _, features in table)
