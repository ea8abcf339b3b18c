"""The tables of ``egs/an4``: front ends against microphones, and spectra against speakers and noise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kaldi_plugins.report.results import Report, percent
from kaldi_plugins.report.scores import Estimate, Scores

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


def microphone_comparison(conditions: Sequence[str]) -> Comparison:
    others = sorted(set(conditions) - {"matched", "noisy"}, key=lambda name: (name in _DISTANT, name))
    note = f"mismatched is the mean of {', '.join(_DISTANT)}. The microphones are simulated."
    return Comparison("Microphones", others, ["matched", "mismatched"], "cms", note)


def spectrum_comparison(title: str, reference: str = "fft") -> Comparison:
    note = "women and men are the speakers of matched; noisy is matched with noise added."
    return Comparison(title, ["women", "men"], ["matched", "noisy"], reference, note)


def add_comparison(report: Report, comparison: Comparison, scores: Mapping[str, Scores], unit: str) -> None:
    reference = scores.get(comparison.reference)

    def row(system: str) -> list[str]:
        cells = [system, *(percent(wer(scores[system], name), ".1f") for name in comparison.plain)]
        for condition in comparison.with_intervals:
            own, other = wer(scores[system], condition), reference and wer(reference, condition)
            cells.append(own.with_interval(".1f") if own else "-")
            if own and other and system != comparison.reference:
                cells.append(own.minus(other).with_interval("+.1f"))
            else:
                cells.append("-")
        return cells

    compared = [
        name for own in comparison.with_intervals for name in (own, f"change from {comparison.reference}")
    ]
    note = f"{_LEGEND.format(unit=unit)} {comparison.note}"
    if scores:
        report.add_table(
            comparison.title, ["System", *comparison.plain, *compared], map(row, scores), note, show=True
        )


def add_figures(report: Report, scores: Mapping[str, Scores], prefix: str = "") -> None:
    for system, own in scores.items():
        for condition in (*own.conditions, "mismatched", "women", "men"):
            if estimate := wer(own, condition):
                report.add_estimate(system, prefix + condition, "wer", estimate)


def wer(scores: Scores, condition: str) -> Estimate | None:
    if condition in ("women", "men"):
        return scores.wer(["matched"], sex="f" if condition == "women" else "m")
    return scores.wer(_DISTANT if condition == "mismatched" else [condition])
