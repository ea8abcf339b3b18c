"""GMM/HMM training on a data directory, in one process or with each pass as jobs."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from kaldi_plugins.asr.kaldi_format import write_model, write_tree
from kaldi_plugins.asr.lang import Lang
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.asr.statistics import TrainingStats
from kaldi_plugins.asr.training import Alignment, TrainOptions, train_model
from kaldi_plugins.asr.training_data import read_batches
from kaldi_plugins.asr.training_set import Example, accumulate
from kaldi_plugins.errors import InputError
from kaldi_plugins.io import TableWriter
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.kaldi.table_reader import read_int_vectors
from kaldi_plugins.options import Options, option
from kaldi_plugins.run.cmd import run_jobs
from kaldi_plugins.run.shards import ShardOptions


@dataclass(frozen=True, kw_only=True)
class JobOptions(Options):
    cmd: str | None = option(None, "Runner of the jobs, such as local/run_jobs.sh or 'slurm.pl --mem 2G'")
    nj: int = option(1, "Number of jobs, with --cmd", low=1)


def run_gmm_training(
    data_dir: Path, lang_dir: Path, exp_dir: Path, options: TrainOptions, jobs: JobOptions
) -> None:
    if jobs.nj > 1 and not jobs.cmd:
        raise InputError("--nj needs --cmd, the runner of the jobs")
    lang, batches = Lang.load(lang_dir), read_batches(data_dir)
    first = next(batches, [])
    dim = max((example.features.shape[1] for example in first), default=0)
    if not dim:
        raise InputError(f"{data_dir / 'feats.scp'} has no features")
    exp_dir.mkdir(parents=True, exist_ok=True)
    train = partial(train_model, lang.topology, dim, silence=lang.silence, ties=lang.ties)
    if jobs.cmd:
        passes = _PassesInJobs(data_dir, lang_dir, exp_dir, jobs.cmd, jobs.nj)
        model = train(passes, options)
        shutil.rmtree(passes.scratch)
    else:
        model = train(partial(accumulate, [first, *batches], lang), options)
    with all_or_nothing():
        write_model(exp_dir / "final.mdl", model)
        write_tree(exp_dir / "tree", model.transitions)


class _PassesInJobs:
    def __init__(self, data_dir: Path, lang_dir: Path, exp_dir: Path, cmd: str, nj: int) -> None:
        self._directories, self._logs, self._cmd, self._nj = (data_dir, lang_dir), exp_dir / "log", cmd, nj
        self._passes = 0
        self.scratch = exp_dir / "passes"
        self.scratch.mkdir(exist_ok=True)

    def __call__(self, model: AcousticModel, alignment: Alignment) -> TrainingStats:
        model_file, alignments, stats = (self.scratch / name for name in ("model", "ali.JOB", "stats.JOB"))
        write_model(model_file, model)
        flags = "--job=JOB", f"--num-jobs={self._nj}", f"--alignment={alignment}"
        command = ["accumulate-gmm-stats", *flags, *self._directories, model_file, alignments, stats]
        run_jobs(self._cmd, self._nj, self._logs / f"pass.{self._passes}.JOB.log", command)
        self._passes += 1
        parts = (TrainingStats.load(self.scratch / f"stats.{job + 1}") for job in range(self._nj))
        return sum(parts, TrainingStats.empty(model))


def accumulate_share(
    data_dir: Path,
    lang: Lang,
    model: AcousticModel,
    alignments: str,
    alignment: Alignment,
    share: ShardOptions,
) -> TrainingStats:
    """One job of one pass. The archive ``alignments`` is read if they are kept, and otherwise written."""

    def batches() -> Iterator[list[Example]]:
        if alignment == "kept":
            kept = dict(read_int_vectors(f"ark:{alignments}"))
            for batch in read_batches(data_dir, share.job, share.num_jobs):
                for example in batch:
                    example.alignment = kept.get(example.key)
                yield batch
            return
        with TableWriter(f"ark:{alignments}") as writer:
            for batch in read_batches(data_dir, share.job, share.num_jobs):
                yield batch
                for example in batch:
                    if example.alignment is not None:
                        writer.write(example.key, example.alignment)

    return accumulate(batches(), lang, model, alignment)
