"""The whole job: say what will be decoded, decode it here or through ``--cmd``, and report."""

import json
import logging
import os
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from kaldi_plugins.asr.text_normalisation import Normalisation, normalised, suitable_normalisation
from kaldi_plugins.augment.options import ORIGINAL
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.text import write_lines
from kaldi_plugins.options import flags_of, format_value
from kaldi_plugins.robust.space import FeatureSpace
from kaldi_plugins.run.cmd import run_jobs
from kaldi_plugins.run.workers import ordered_map
from kaldi_plugins.workflows.compare.cells import Cells, Task
from kaldi_plugins.workflows.compare.data import AudioFacts, EvaluationSet, is_data_dir
from kaldi_plugins.workflows.compare.options import CompareOptions
from kaldi_plugins.workflows.compare.report import write_report
from kaldi_plugins.workflows.compare.store import Cell
from kaldi_plugins.workflows.compare.systems import BASELINE, read_systems
from kaldi_plugins.workflows.compare.verdict import Verdict
from kaldi_plugins.workflows.recognisers import open_recogniser

_UNTOUCHED = Cell(BASELINE, ORIGINAL.name)
_log = logging.getLogger(__name__)


class Comparison(NamedTuple):
    """The tables are by (system, condition)."""

    best: str | None
    """The stage to use, or None if nothing helps beyond chance."""
    sentence: str
    wer: Mapping[Cell, float]
    changes: Mapping[Cell, tuple[float, float, float]]
    """From ``none`` in points, and the ends of its 95% interval."""
    faults: Mapping[Cell, str]
    """Why a cell has no figures."""
    summary: str
    """The table and the sentence, as the tool prints them."""


def compare(data: str | os.PathLike[str], out: str | os.PathLike[str], options: CompareOptions) -> Comparison:
    """Decode ``data`` untouched and through each stage, and write the results to the folder ``out``."""
    run = _Run(Path(data), Path(out), options)
    if run.out.is_file():
        raise InputError(f"{out} is a file; give a folder for the results")
    run.out.mkdir(parents=True, exist_ok=True)
    facts = run.data.survey(1 if options.cmd else options.nj)
    cells = run.cells(facts)
    tasks = cells.unfinished()
    cells.try_noises(tasks)
    run.announce(cells, facts, tasks)
    for name in "results.md", "results.tsv", "results.png":  # of other options, they would mislead
        (run.out / name).unlink(missing_ok=True)
    if options.cmd and tasks:
        run.submit(options.cmd, facts, tasks)
    else:
        _decode(cells, tasks, options.nj)
    return run.conclude(cells, facts)


def run_job(data: Path, out: Path, options: CompareOptions, job: int) -> None:
    """One of the jobs that ``compare`` starts through ``--cmd``. It deletes its plan when it is done."""
    plan = json.loads(_plan_file(out, job).read_bytes())
    cells = _Run(data, out, options).cells({key: AudioFacts(*each) for key, each in plan["facts"].items()})
    _decode(cells, [Task(Cell(*cell), batches) for cell, batches in plan["tasks"]], 1)
    _plan_file(out, job).unlink()


class _Run:
    def __init__(self, data: Path, out: Path, options: CompareOptions) -> None:
        self.data, self.out, self._options = EvaluationSet.read(data), out, options
        self._recogniser = open_recogniser(options)
        self._mfcc = getattr(self._recogniser, "mfcc", None)
        self._systems = read_systems(options.stages, FeatureSpace(mfcc=self._mfcc) if self._mfcc else None)
        if options.normalise != "auto":
            normalised({"": []}, options.normalise)  # a missing extra is better found before decoding

    def cells(self, facts: Mapping[str, AudioFacts]) -> Cells:
        return Cells(self.data, facts, self._recogniser, self._systems, self._options, self.out / "cells")

    def announce(self, cells: Cells, facts: Mapping[str, AudioFacts], tasks: Sequence[Task]) -> None:
        if self._mfcc and (rate := min(each.rate for each in facts.values())) < self._mfcc.sample_frequency:
            _log.warning(
                "%s has audio at %d Hz, but the recogniser was trained at %d Hz; expect many errors",
                *(self.data.path, rate, self._mfcc.sample_frequency),
            )
        kept = len(cells.all) - len({task.cell for task in tasks})
        _log.info(
            "%s of %s in %s, each %s of audio: %s to decode%s",
            _counted(len(cells.all), "cell"),
            _counted(len(cells.systems), "system"),
            _counted(len(cells.conditions), "condition"),
            _duration(sum(map(cells.seconds, self.data.segments))),
            _duration(sum(_seconds(cells, task) for task in tasks)) if tasks else "nothing",
            f", with {_counted(kept, 'cell')} kept from before" if kept else "",
        )

    def submit(self, cmd: str, facts: Mapping[str, AudioFacts], tasks: Sequence[Task]) -> None:
        count, log = min(self._options.nj, len(tasks)), self.out / "log" / "compare.JOB.log"
        log.parent.mkdir(exist_ok=True)
        plans = [_plan_file(self.out, job + 1) for job in range(count)]
        for index, plan in enumerate(plans):
            write_lines(plan, [json.dumps({"facts": facts, "tasks": tasks[index::count]})])
        values = ((flag, getattr(self._options, flag.field)) for flag in flags_of(CompareOptions).values())
        flags = [f"--{flag.name}={format_value(value)}" for flag, value in values if value != flag.default]
        _log.info("%s; their progress is in %s", _counted(count, "job"), str(log).replace("JOB", "*"))
        run_jobs(cmd, count, log, ["compare", *flags, "--job=JOB", "--", self.data.path, self.out])
        if any(plan.exists() for plan in plans):
            raise InputError(f"--cmd={cmd} returned before its jobs were done; it must wait, as run.pl does")

    def conclude(self, cells: Cells, facts: Mapping[str, AudioFacts]) -> Comparison:
        decoded = {cell: cells.decoded(cell) for cell in cells.all}
        words, fault = decoded[_UNTOUCHED]
        if fault or not any(words.values()):
            raise InputError(
                fault or f"the recogniser '{self._recogniser.name}' printed no word for any utterance"
            )
        method = self._options.normalise
        if method == "auto":
            method = suitable_normalisation(self.data.references, words, self._options.language)
        verdict = Verdict(self.data, decoded, method)
        line = cells.systems[verdict.best or BASELINE].line_to_add(
            self.data.path, is_data_dir(self.data.path)
        )
        sentence = verdict.sentence(line)
        summary = write_report(
            verdict, cells.conditions, self._note(cells, facts, method), sentence, self.out
        )
        changes = {cell: (change.value, *change.interval) for cell, change in verdict.changes.items()}
        return Comparison(verdict.best, sentence, verdict.wer, changes, verdict.faults, summary)

    def _note(self, cells: Cells, facts: Mapping[str, AudioFacts], method: Normalisation) -> str:
        data, options = self.data, self._options
        size = [_counted(len(data.segments), "utterance"), _duration(sum(map(cells.seconds, data.segments)))]
        if (speakers := len(set(data.utt2spk.values()))) < len(data.segments):
            size.insert(1, _counted(speakers, "speaker"))
        parts = [f"{data.path}: {', '.join(size)}.", f"Recogniser: {self._recogniser.name}."]
        if method != "none":
            parts.append(f"Scored with --normalise={method}.")
        if options.changes_audio:
            given = {
                "noise": options.noise,
                "rooms": options.rooms,
                "line": options.line,
                "codec": options.codec,
            }
            added = ", ".join(
                f"{name} {value}" for name, value in given.items() if value not in (None, "none")
            )
            parts.append(f"Conditions other than {ORIGINAL.name} are artificial: {added}.")
        if options.channel < 0 and any(each.channels > 1 for each in facts.values()):
            parts.append("Of several channels, the first is decoded; --channel chooses another.")
        return " ".join(parts)


def _decode(cells: Cells, tasks: Sequence[Task], nj: int) -> None:
    """A cell that fails is given up, and the others go on, unless the recogniser fails on untouched audio."""
    failed: set[Cell] = set()
    left, on_terminal = Counter(task.cell for task in tasks), sys.stderr.isatty()

    def decode(index: int) -> tuple[int, str | None]:
        return index, cells.decode(tasks[index])

    wanted = (index for index, task in enumerate(tasks) if task.cell not in failed)
    total, form = sum(_seconds(cells, task) for task in tasks), "{l_bar}{bar}| {elapsed}, {remaining} left"
    with (
        tqdm(total=total, bar_format=form, leave=False, disable=not on_terminal) as bar,
        closing(ordered_map(decode, wanted, max(min(nj, len(tasks)), 1))) as results,
    ):
        for index, fault in results:
            cell = tasks[index].cell
            if fault and cell == _UNTOUCHED:
                raise InputError(fault)
            if fault and cell not in failed:
                _log.warning("%s in %s: %s", *cell, fault)
                failed.add(cell)
            left[cell] -= 1
            bar.set_description(f"{cell.system} in {cell.condition}", refresh=False)
            bar.update(_seconds(cells, tasks[index]))
            if not on_terminal and not left[cell] and cell not in failed:
                _log.info("Decoded %s in %s (%d of %d)", *cell, list(left).index(cell) + 1, len(left))


def _plan_file(out: Path, job: int) -> Path:
    return out / "log" / f"compare.{job}.json"


def _seconds(cells: Cells, task: Task) -> float:
    return sum(cells.seconds(key) for batch in task.batches for key in batch)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _duration(seconds: float) -> str:
    return (
        f"{seconds:.0f} s"
        if seconds < 90
        else f"{seconds / 60:.1f} min"
        if seconds < 5400
        else f"{seconds / 3600:.1f} h"
    )
