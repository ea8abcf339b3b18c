"""Training across jobs: each gathers from its shard of the data, and one more fits the model to it all."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeVar

from numpy.typing import ArrayLike

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.model_files import ModelFile, ModelFormat
from kaldi_plugins.options import Options, option

T = TypeVar("T")

_FORMAT = ModelFormat("training-share", 1)


@dataclass(frozen=True, kw_only=True)
class ShardOptions(Options):
    job: int = option(1, "Number of this job, from 1", low=1)
    num_jobs: int = option(1, "Number of jobs that share the data", low=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.job > self.num_jobs:
            raise InputError(f"--job={self.job} is above --num-jobs={self.num_jobs}")

    def shard_of(self, items: Sequence[T]) -> Sequence[T]:
        """This job's run of the items. The runs of all jobs, in order, are the whole."""
        start, stop = (len(items) * job // self.num_jobs for job in (self.job - 1, self.job))
        return items[start:stop]


@dataclass(frozen=True, kw_only=True)
class PhaseOptions(ShardOptions):
    phase: Literal["all", "gather", "fit"] = option(
        "all", "For the steps in local/: gather one job's shard, or fit the model to the shards"
    )
    share_dir: str | None = option(None, "Folder of the shards, which must exist")

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.phase == "all") != (not self.share_dir) or (self.phase == "all" and self.num_jobs > 1):
            raise InputError("--phase=gather and --phase=fit need --share-dir; it and --num-jobs need them")


class ShardFiles:
    """The files NAME.JOB. They record the options of the training, which all phases must agree on."""

    def __init__(self, phases: PhaseOptions, name: str, *options: Options) -> None:
        self._phases, self._prefix = phases, Path(phases.share_dir or "", name)
        self._settings = {"num_jobs": phases.num_jobs}
        for each in options:
            self._settings |= dataclasses.asdict(each)

    def save(self, arrays: Mapping[str, ArrayLike]) -> None:
        _FORMAT.save(f"{self._prefix}.{self._phases.job}", arrays, self._settings)

    def __iter__(self) -> Iterator[ModelFile]:
        for job in range(1, self._phases.num_jobs + 1):
            file = _FORMAT.load(f"{self._prefix}.{job}")
            if file.settings != self._settings:
                raise InputError(f"{file.name} was gathered under other options; give all phases the same")
            yield file
