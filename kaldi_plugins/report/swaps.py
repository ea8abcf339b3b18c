"""The tables of ``egs/an4/swaps.sh``: our stages against Kaldi's systems."""

from collections.abc import Mapping, Sequence

from kaldi_plugins.errors import InputError
from kaldi_plugins.report.an4 import add_figures, change, wer
from kaldi_plugins.report.results import Report
from kaldi_plugins.report.scores import Estimate, Scores

SYSTEMS = {"tri": "Deltas", "lda": "LDA+MLLT", "sat": "SAT", "tdnn": "TDNN"}
_CONDITIONS = ("matched", "mismatched")
_TRAINING = {"retrained": "retrained", "multi": "multi-condition"}

Swaps = Mapping[str, Mapping[str, Scores]]
"""By swap, and then by system."""


def add_swaps(report: Report, scores: Swaps, references: Sequence[str]) -> None:
    """The error rates on the test set, and their changes from each of the ``references``."""
    note = "Word error rate in percent, matched / mismatched (the mean of table, stand and lapel)."
    _add_rates(report, "Stage against system", scores, _CONDITIONS, note)
    for reference in references:
        for condition in _CONDITIONS:
            _add_changes(report, f"WER change from {reference} on {condition}", scores, reference, condition)
    add_figures(report, _by_name(scores))


def add_cross_validation(report: Report, scores: Swaps, reference: str, folds: int) -> None:
    """``scores`` pool the folds, and count errors by speaker."""
    title = f"Cross-validation over all speakers, in {folds} folds"
    _add_rates(report, title, scores, ["matched"], "Word error rate in percent on matched.")
    _add_changes(
        report, f"Cross-validated WER change from {reference}", scores, reference, "matched", "speakers"
    )
    add_figures(report, _by_name(scores), prefix="cv-")


def _add_rates(report: Report, title: str, scores: Swaps, conditions: Sequence[str], note: str) -> None:
    def rates(own: Scores) -> str:
        return " / ".join(f"{_wer(own, condition).value:.1f}" for condition in conditions)

    rows = ([*_heading(swap), *map(rates, scores[swap].values())] for swap in scores)
    report.add_table(title, _header(scores), rows, note, show=True)


def _add_changes(
    report: Report, title: str, scores: Swaps, reference: str, condition: str, unit: str = "utterances"
) -> None:
    def cell(swap: str, system: str) -> str:
        own, other = (_wer(scores[name][system], condition) for name in (swap, reference))
        relative = f" {own.value / other.value - 1:+.0%}" if condition == "mismatched" and other.value else ""
        paired = change(scores[swap][system], scores[reference][system], condition)
        return paired.with_interval("+.1f") + relative if paired else "-"

    others = [swap for swap in scores if swap != reference]
    rows = [[*_heading(swap), *(cell(swap, system) for system in scores[swap])] for swap in others]
    note = f"In points, with a paired 95% bootstrap interval over {unit}."
    if condition == "mismatched":
        note += " Then the relative change."
    if rows:
        report.add_table(title, _header(scores), rows, note, show=True)


def _header(scores: Swaps) -> list[str]:
    return ["Stage", "Recogniser", *(SYSTEMS[system] for system in next(iter(scores.values())))]


def _heading(swap: str) -> list[str]:
    stage, _, training = swap.rpartition("-")
    return [stage, _TRAINING[training]] if stage and training in _TRAINING else [swap, "clean-trained"]


def _by_name(scores: Swaps) -> dict[str, Scores]:
    return {f"{swap}/{system}": own for swap in scores for system, own in scores[swap].items()}


def _wer(scores: Scores, condition: str) -> Estimate:
    if (estimate := wer(scores, condition)) is None:
        raise InputError("the swaps need the microphones matched, table, stand and lapel")
    return estimate
