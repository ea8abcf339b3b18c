"""The tables of ``egs/an4``: front ends against microphones, and spectra against speakers and noise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kaldi_plugins.report.results import Report, percent
from kaldi_plugins.report.scores import Change, Estimate, Scores

_DISTANT = ("table", "stand", "lapel")
_LEGEND = (
    "Word error rate in percent. Brackets give a 95% bootstrap interval over {unit}; those of a difference "
    "are paired, and a negative one means fewer errors."
)


@dataclass(frozen=True)
class Comparison:
    """A table: its conditions without and with intervals, and the system that the rest is held against."""

    title: str
    plain: Sequence[str]
    with_intervals: Sequence[str]
    reference: str
    note: str


def microphone_comparison(conditions: Sequence[str], reference: str) -> Comparison:
    others = sorted(set(conditions) - {"matched", "noisy"}, key=lambda name: (name in _DISTANT, name))
    note = f"mismatched is the mean of {', '.join(_DISTANT)}. The microphones are simulated."
    return Comparison("Microphones", others, ["matched", "mismatched"], reference, note)


def spectrum_comparison(title: str, reference: str) -> Comparison:
    note = "women and men are the speakers of matched; noisy is matched with noise added."
    return Comparison(title, ["women", "men"], ["matched", "noisy"], reference, note)


def add_comparison(
    report: Report, comparison: Comparison, scores: Mapping[str, Scores], systems: Sequence[str], unit: str
) -> None:
    """A row for each of the ``systems``. The reference is among the ``scores``, but need not have a row."""

    def row(system: str) -> list[str]:
        own = scores[system]
        cells = [system, *(percent(wer(own, name), ".1f") for name in comparison.plain)]
        for condition in comparison.with_intervals:
            rate, changed = wer(own, condition), change(own, scores[comparison.reference], condition)
            cells.append(rate.with_interval(".1f") if rate else "-")
            cells.append(changed.with_interval("+.1f") if changed and system != comparison.reference else "-")
        return cells

    compared = [
        name for own in comparison.with_intervals for name in (own, f"change from {comparison.reference}")
    ]
    note = f"{_LEGEND.format(unit=unit)} {comparison.note}"
    if systems:
        report.add_table(
            comparison.title, ["System", *comparison.plain, *compared], map(row, systems), note, show=True
        )


def add_figures(report: Report, scores: Mapping[str, Scores], prefix: str = "") -> None:
    for system, own in scores.items():
        for condition in (*own.conditions, "mismatched", "women", "men"):
            if estimate := wer(own, condition):
                report.add_estimate(system, prefix + condition, "wer", estimate)


def wer(scores: Scores, condition: str) -> Estimate | None:
    if condition in ("women", "men"):
        return scores.wer(["matched"], sex="f" if condition == "women" else "m")
    return scores.wer(_parts_of(condition))


def change(scores: Scores, reference: Scores, condition: str) -> Change | None:
    return scores.change_from(reference, _parts_of(condition))


def _parts_of(condition: str) -> Sequence[str]:
    return _DISTANT if condition == "mismatched" else [condition]
