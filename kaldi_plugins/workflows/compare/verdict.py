"""From each cell's words to error rates, changes from the baseline, and the one sentence."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from kaldi_plugins.asr.scoring import WordErrors, score_transcripts, total_errors
from kaldi_plugins.asr.text_normalisation import Normalisation, normalised
from kaldi_plugins.augment.options import ORIGINAL
from kaldi_plugins.errors import InputError
from kaldi_plugins.report.scores import Change, Scores, best_gain, bootstrap_units
from kaldi_plugins.workflows.compare.cells import Decoded
from kaldi_plugins.workflows.compare.data import EvaluationSet, some_of
from kaldi_plugins.workflows.compare.store import Cell
from kaldi_plugins.workflows.compare.systems import BASELINE

_FEW_LEFT_OUT = 0.01  # of the utterances; more, and a cell is not compared
_HOPELESS_WER, _FEW_UNITS = 95, 5

Errors = Mapping[str, WordErrors]


@dataclass
class Verdict:
    """A cell with a fault has no figures, and a system with such a cell is never the ``best``."""

    data: EvaluationSet
    decoded: Mapping[Cell, Decoded]
    normalisation: Normalisation
    wer: dict[Cell, float] = field(default_factory=dict)
    changes: dict[Cell, Change] = field(default_factory=dict)
    faults: dict[Cell, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._references = normalised(self.data.references, self.normalisation)
        if not any(self._references.values()):
            raise InputError(f"the transcripts of {self.data.path} have no words but tags and fillers")
        self._unit_of, kind = bootstrap_units(self._references, self.data.utt2spk, self.data.utt2uniq)
        self.units = len(set(self._unit_of.values()))
        self.evidence = f"{self.units} {kind}" if self.units > 1 else "one utterance"
        self._errors: dict[Cell, Errors] = {}
        for cell in self.decoded:  # a condition's baseline comes first
            if fault := self._fault_of(cell):
                self.faults[cell] = fault
            else:
                self._score(cell)
        self.conditions = [condition for system, condition in self.wer if system == BASELINE]
        self.stages = list(dict.fromkeys(system for system, _ in self.decoded if system != BASELINE))
        whole = [
            name for name in self.stages if all(Cell(name, each) in self.wer for each in self.conditions)
        ]
        self.overall = {name: self._change(name, self.conditions) for name in whole if self.conditions}
        """Each stage's mean change over the conditions: one test a stage, however many conditions."""
        self.best = best_gain(self.overall, len(self.stages))

    def notes(self) -> Iterator[str]:
        """What a reader of the table must know."""
        for (system, condition), fault in self.faults.items():
            yield f"No result for {system} in {condition}: {fault}."
        for what, keys_of in ("left out", self._left_out), ("gave no word for", self._wordless):
            cells = [(cell, keys) for cell in self.wer if (keys := keys_of(cell))]
            if cells:
                cell, keys = max(cells, key=lambda pair: len(pair[1]))
                others = f", and no more in {len(cells) - 1} other cells" if len(cells) > 1 else ""
                yield (
                    f"The recogniser {what} {some_of(keys)} for {cell.system} in {cell.condition}{others}. "
                    "Their words count as deleted."
                )
        if (wer := self.wer.get(Cell(BASELINE, ORIGINAL.name), 0)) > _HOPELESS_WER:
            yield f"Untouched, the WER is {wer:.0f}%: do recogniser, audio and text belong together?"
        if not self.best and any(change.value < 0 for change in self.overall.values()):
            yield "Gains as small as these can be chance. More data would narrow the intervals."

    def mean_wer(self, system: str) -> float:
        return sum(self.wer[Cell(system, each)] for each in self.conditions) / len(self.conditions)

    def sentence(self, line_to_add: str) -> str:
        if not self.stages:
            return "No stage was tried."
        if not self.overall:
            return "No stage could be compared, so none is recommended."
        failed = [name for name in self.stages if name not in self.overall]
        aside = f" ({', '.join(failed)} could not be compared)" if failed else ""
        if not self.best:
            if self.units < _FEW_UNITS:
                return f"Nothing helps beyond chance{aside}, but {self.evidence} can show little."
            return f"Nothing helps beyond chance over {self.evidence}{aside}, so add no stage."
        rates = f"from {self.mean_wer(BASELINE):.1f}% to {self.mean_wer(self.best):.1f}%"
        scope = f" on average over {len(self.conditions)} conditions" if len(self.conditions) > 1 else ""
        harmed = [each for each in self.conditions if self.changes[Cell(self.best, each)].interval[0] > 0]
        but = f", but raises it in {', '.join(harmed)}" if harmed else ""
        return (
            f"Use {self.best}, which lowers the WER {rates}{scope}, beyond chance over {self.evidence}{but}"
            f"{aside}; add this line: {line_to_add}"
        )

    def _fault_of(self, cell: Cell) -> str | None:
        words, fault = self.decoded[cell]
        baseline = Cell(BASELINE, cell.condition)
        if fault:
            return fault
        if not any(words.values()):
            return "the recogniser printed no word for any utterance"
        if baseline in self.faults:
            return f"there is no result for {BASELINE} to compare it with"
        unmatched = words.keys() ^ self.decoded[baseline].words.keys()
        if len(unmatched) > _FEW_LEFT_OUT * len(self._references):
            return f"the recogniser left out {some_of(unmatched)}, either here or for {BASELINE}"
        return None

    def _score(self, cell: Cell) -> None:
        errors = score_transcripts(self._references, normalised(self.decoded[cell].words, self.normalisation))
        self.wer[cell], self._errors[cell] = total_errors(errors.values()).wer, errors
        if cell.system != BASELINE:
            # Nothing is gained on an utterance that either left out, or by falling silent.
            baseline = Cell(BASELINE, cell.condition)
            for key in self._left_out(cell) | self._left_out(baseline) | self._wordless(cell):
                errors[key] = max(errors[key], self._errors[baseline][key], key=lambda each: each.errors)
            self.changes[cell] = self._change(cell.system, [cell.condition])

    def _left_out(self, cell: Cell) -> set[str]:
        return self._references.keys() - self.decoded[cell].words.keys()

    def _wordless(self, cell: Cell) -> set[str]:
        return {key for key, words in self.decoded[cell].words.items() if not words and self._references[key]}

    def _change(self, system: str, conditions: Sequence[str]) -> Change:
        own, baseline = (
            Scores.tally(
                (self._unit_of[key], condition, errors)
                for condition in conditions
                for key, errors in self._errors[Cell(name, condition)].items()
            )
            for name in (system, BASELINE)
        )
        change = own.change_from(baseline, conditions)
        assert change  # the references have words
        return change
