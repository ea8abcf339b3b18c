"""The tables of ``egs/an4/swaps.sh``: our stages against Kaldi's systems."""

from collections.abc import Mapping

from kaldi_plugins.errors import InputError
from kaldi_plugins.report.an4 import add_figures, wer
from kaldi_plugins.report.results import Report
from kaldi_plugins.report.scores import Estimate, Scores

SYSTEMS = {"tri": "Deltas", "lda": "LDA+MLLT", "sat": "SAT", "tdnn": "TDNN"}
_CONDITIONS = ("matched", "mismatched")
_RETRAINED = "-retrained"

Swaps = Mapping[str, Mapping[str, Scores]]
"""By swap and system. The first swap is the reference."""


def add_swaps(report: Report, scores: Swaps) -> None:
    reference, *others = scores
    header = ["Stage", "Recogniser", *SYSTEMS.values()]

    def rates(swap: str, system: str) -> str:
        return " / ".join(f"{_wer(scores[swap][system], name).value:.1f}" for name in _CONDITIONS)

    def change(swap: str, system: str, condition: str) -> str:
        own, stock = (_wer(scores[name][system], condition) for name in (swap, reference))
        cell = own.minus(stock).with_interval("+.1f")
        if condition == "mismatched" and stock.value:
            cell += f" {own.value / stock.value - 1:+.0%}"
        return cell

    rows = ([*_heading(swap), *(rates(swap, system) for system in SYSTEMS)] for swap in scores)
    note = "Word error rate in percent, matched / mismatched (the mean of table, stand and lapel)."
    report.add_table("Stage against system", header, rows, note, show=True)
    for condition in _CONDITIONS if others else ():
        rows = ([*_heading(swap), *(change(swap, name, condition) for name in SYSTEMS)] for swap in others)
        note = f"WER change from {reference} in points, with a paired 95% bootstrap interval over utterances."
        if condition == "mismatched":
            note += " Then the relative change."
        report.add_table(f"WER change on {condition}", header, rows, note, show=True)
    add_figures(report, {f"{swap}/{name}": own for swap in scores for name, own in scores[swap].items()})


def _heading(swap: str) -> list[str]:
    return [swap.removesuffix(_RETRAINED), "retrained" if swap.endswith(_RETRAINED) else "as it is"]


def _wer(scores: Scores, condition: str) -> Estimate:
    if (estimate := wer(scores, condition)) is None:
        raise InputError("the swaps need the microphones matched, table, stand and lapel")
    return estimate
