"""The tables and the plot of ``egs/aurora2``. A condition is ``SET_NOISE_SNR`` or ``SET_clean``."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from kaldi_plugins.asr.recognition import RecognitionOptions
from kaldi_plugins.io.figures import open_figure
from kaldi_plugins.io.kaldi.config import read_config
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.options import option
from kaldi_plugins.report.aurora2_sheet import AVERAGED_SNRS, SNRS, make_sheets
from kaldi_plugins.report.results import Corpus, Report, ReportOptions, percent
from kaldi_plugins.report.scores import Estimate, Scores
from kaldi_plugins.report.systems import Grid, System

_PAPER_COLUMNS = ("Set A", "Set B", "Average", "AR", "RR")
_LEGEND = (
    "Word accuracy in percent, averaged over 20 to 0 dB. AR is the gain in points over the baseline, and RR "
    "the share of the baseline's errors that this removes. Brackets give a 95% bootstrap interval over the "
    "test strings. The paper's figures are those of Tu, Wu and Hung on the licensed Aurora-2, with "
    "clean training."
)


@dataclass(frozen=True, kw_only=True)
class RunOptions(ReportOptions):
    training: Literal["clean", "multi"] = option("clean", "The training set, which names the sheet's files")
    recogniser: str | None = option(None, "Name of the models' size and topology, to state above the tables")
    decode_config: str | None = option(None, "The embedded decoder's config, to state how it searched")
    only_plot: str | None = option(
        None, "Only draw accuracy against SNR, small, into this .png, .pdf or .svg"
    )

    def describe(self, corpus: Corpus) -> Corpus:
        """The corpus, with these facts added to its note."""
        facts = [corpus.note, f"Training: {'multi-condition' if self.training == 'multi' else 'clean'}."]
        if self.recogniser:
            facts.append(f"Models: {self.recogniser}.")
        if self.decode_config and self.backend == "embedded":
            search = read_config(self.decode_config, RecognitionOptions)
            facts.append(
                "The search is exact, so no figure depends on a beam."
                if search.exact
                else f"The search has a beam of {search.beam:g}, which may cost accuracy."
            )
        return corpus._replace(note=" ".join(facts))


def aurora2_report(scores: Mapping[System, Scores], grid: Grid, corpus: Corpus) -> Report:
    report = Report(corpus)
    baseline = next(
        (_accuracy(own, "AB") for system, own in scores.items() if system.name == "baseline"), None
    )
    rows = {system: _paper_row(own, baseline) for system, own in scores.items()}

    def overview(system: System) -> list[str]:
        own, average = scores[system], _accuracy(scores[system], "AB")
        set_a, set_b, _, *gains = rows[system]
        middle = [average.with_interval() if average else "-", *gains, percent(_accuracy(own, "C"))]
        return [system.label, percent(_clean(own)), set_a, set_b, *middle, _paper_figures(system)[2]]

    header = ["System", "Clean", "Set A", "Set B", "Average", "AR", "RR", "Set C", "Paper's average"]
    report.add_table("Word accuracy", header, map(overview, scores), _LEGEND, show=True)
    report.add_plot("Word accuracy against SNR", "accuracy.png")
    header = ["Method", *_PAPER_COLUMNS, *(f"Paper: {column}" for column in _PAPER_COLUMNS)]
    for group in grid.groups.get("paper", ()):
        if set(members := grid.select(group)) <= scores.keys():
            table = ([system.label, *rows[system], *_paper_figures(system)] for system in members)
            report.add_table(f"{group.replace('-', ' ').capitalize()} of the paper", header, table)
    for system, sheet in make_sheets(scores).items():
        report.add_table(f"{system.label}, by noise and SNR", sheet.header, sheet.cells)
        _add_figures(report, system, scores[system])
        if not math.isnan(overall := sheet.rows["Average"][-1]):
            report.add_figure(system.name, "overall", "accuracy", overall)
    return report


def plot_accuracy(
    name: FileName, scores: Mapping[System, Scores], corpus: Corpus, *, small: bool = False
) -> None:
    """The legend ranks the systems, and gives their averages."""
    averages = {system: _accuracy(own, "AB") for system, own in scores.items()}
    ranked = sorted(scores, key=lambda system: -average.value if (average := averages[system]) else 0)
    width, height = (6.6, 3.2) if small else (10.0, 5.0)
    with open_figure(name, width=width, height=max(height, 0.22 * len(scores))) as figure:
        axes = figure.subplots()
        for rank, system in enumerate(ranked):
            points = [_clean(scores[system]), *(_accuracy(scores[system], "AB", [snr]) for snr in SNRS)]
            is_baseline = system.name == "baseline"
            axes.plot(
                ["clean", *SNRS],
                [point.value if point else float("nan") for point in points],
                ("o-", "s--", "^:", "v-.")[rank // 10 % 4],
                color="black" if is_baseline else f"C{rank % 10}",
                linewidth=2.4 if is_baseline or not rank else 1.2,
                markersize=4,
                zorder=2 + len(ranked) - rank,
                label=f"{percent(averages[system], '.1f')}  {system.label}",
            )
        axes.set(xlabel="SNR (dB)", ylabel="Word accuracy (%)", title=f"Sets A and B: {corpus.name}")
        axes.set_ylim(top=100.5)
        axes.grid(alpha=0.3)
        figure.legend(loc="outside right upper", fontsize="small", title="Average, 20 to 0 dB")


def _accuracy(scores: Scores, sets: str, snrs: Collection[str] = AVERAGED_SNRS) -> Estimate | None:
    return _accuracy_of(scores, [c for c in scores.conditions if c[0] in sets and c.split("_")[-1] in snrs])


def _clean(scores: Scores) -> Estimate | None:
    return _accuracy_of(scores, ["A_clean"])


def _accuracy_of(scores: Scores, conditions: Sequence[str]) -> Estimate | None:
    wer = scores.wer(conditions)
    return wer.complement() if wer else None


def _paper_row(scores: Scores, baseline: Estimate | None) -> list[str]:
    average = _accuracy(scores, "AB")
    gains: list[float | None] = [None, None]
    if average and baseline and baseline.value < 100 and average.value != baseline.value:
        gain = average.value - baseline.value
        gains = [gain, 100 * gain / (100 - baseline.value)]
    return list(map(percent, [_accuracy(scores, "A"), _accuracy(scores, "B"), average, *gains]))


def _paper_figures(system: System) -> list[str]:
    return [*map(percent, system.paper), *"-" * len(_PAPER_COLUMNS)][: len(_PAPER_COLUMNS)]


def _add_figures(report: Report, system: System, scores: Scores) -> None:
    summaries = {"clean": _clean(scores), "avg": _accuracy(scores, "AB")}
    summaries |= {f"set-{name.lower()}": _accuracy(scores, name) for name in "ABC"}
    for condition, estimate in summaries.items():
        if estimate:
            report.add_estimate(system.name, condition, "accuracy", estimate)
    for condition in scores.conditions:
        if estimate := _accuracy_of(scores, [condition]):
            report.add_figure(system.name, condition, "accuracy", estimate.value)
