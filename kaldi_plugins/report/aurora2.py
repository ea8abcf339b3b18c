"""The tables and the plot of ``egs/aurora2``. A condition is ``SET_NOISE_SNR`` or ``SET_clean``."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import starmap
from typing import Literal

from kaldi_plugins.asr.recognition import RecognitionOptions
from kaldi_plugins.io.figures import open_figure
from kaldi_plugins.io.kaldi.config import read_config
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.options import option
from kaldi_plugins.report.aurora2_sheet import AVERAGED_SNRS, SNRS, make_sheets
from kaldi_plugins.report.results import Corpus, Report, ReportOptions, percent
from kaldi_plugins.report.scores import Change, Estimate, Scores
from kaldi_plugins.report.systems import Grid, System

_PAPER_COLUMNS = ("Set A", "Set B", "Average", "AR", "RR")
_PAIRED = ("Against", "Change")
_KINDS = ("steady", "changing")
_LEGEND = (
    "Word accuracy in percent, averaged over 20 to 0 dB. AR is the gain in points over the baseline, and RR "
    "the share of the baseline's errors that this removes. Change is the gain in points over the system "
    "under Against. Brackets give a 95% bootstrap interval over {units}, paired for a change."
)
_PAPER_NOTE = (
    "The paper's figures are those of Tu, Wu and Hung on the licensed Aurora-2, with clean training."
)
_DRIFT_NOTE = (
    "The dB after a noise say how far its level strays within 2 s from that of the first 100 ms, as an RMS. "
    "Under 3 dB it counts as steady."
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


class Results:
    """Systems that were tested on the same speech, each paired with a reference among them."""

    def __init__(self, scores: Mapping[System, Scores], against: str | None = None) -> None:
        self.scores, self._against = scores, against
        self._by_name = {system.name: system for system in scores}

    def reference(self, system: System) -> System | None:
        """``against``, or else the row's own choice, the baseline, or the first row. None for that one."""
        choices = self._against, system.against, "baseline", next(iter(self._by_name))
        chosen = next(self._by_name[name] for name in choices if name in self._by_name)
        return None if chosen == system else chosen

    def change(self, system: System, conditions: Sequence[str]) -> Change | None:
        """In accuracy, which gains what the reference has more in errors."""
        reference = self.reference(system)
        return self.scores[reference].change_from(self.scores[system], conditions) if reference else None

    def paired(self, system: System, *columns: Sequence[str], form: str = "+.2f") -> list[str]:
        """The reference's name, and the change from it in each list of conditions."""
        reference, changes = self.reference(system), (self.change(system, each) for each in columns)
        return [reference.name if reference else "-", *(_bracketed(change, form) for change in changes)]

    def gains(self, system: System) -> list[str]:
        """The paper's AR and RR."""
        average = _accuracy(self.scores[system], "AB")
        baseline = "baseline" in self._by_name and _accuracy(self.scores[self._by_name["baseline"]], "AB")
        if not (average and baseline) or baseline.value in (100, average.value):
            return ["-", "-"]
        gain = average.value - baseline.value
        return [percent(gain), percent(100 * gain / (100 - baseline.value))]


def add_overview(report: Report, title: str, results: Results, units: str, prefix: str = "") -> None:
    """With its figures in results.tsv, whose conditions start with ``prefix``."""

    def row(system: System, own: Scores) -> list[str]:
        sets = [percent(_accuracy(own, name)) for name in "ABC"]
        average = [_bracketed(_accuracy(own, "AB"), ".2f"), *results.gains(system)]
        paired = results.paired(system, _conditions(own, "AB"))
        return [
            system.label,
            percent(_clean(own)),
            *sets[:2],
            *average,
            sets[2],
            _paper_figures(system)[2],
            *paired,
        ]

    header = [
        "System",
        "Clean",
        "Set A",
        "Set B",
        "Average",
        "AR",
        "RR",
        "Set C",
        "Paper's average",
        *_PAIRED,
    ]
    note = f"{_LEGEND.format(units=units)} {_PAPER_NOTE}"
    report.add_table(title, header, starmap(row, results.scores.items()), note, show=True)
    for system, own in results.scores.items():
        summaries = {"clean": ["A_clean"], "avg": _conditions(own, "AB")}
        summaries |= {f"set-{name.lower()}": _conditions(own, name) for name in "ABC"}
        for name, conditions in summaries.items():
            _add_figures(report, results, system, prefix + name, conditions)


def add_noise_tables(report: Report, results: Results, noises: Mapping[str, str]) -> None:
    """``noises`` is the data's file of that name: each one's kind, and its drift in dB if that is known."""
    kind_of = {noise: value.split()[0] for noise, value in noises.items()}
    drifts = {noise: float(value.split()[1]) for noise, value in noises.items() if " " in value}
    averaged = _conditions(next(iter(results.scores.values())), "AB")
    by_noise = {noise: [c for c in averaged if c.rpartition("_")[0] == noise] for noise in noises}
    by_kind = {
        kind: [c for noise in noises if kind_of[noise] == kind for c in by_noise[noise]] for kind in _KINDS
    }
    rows = []
    for system, own in results.scores.items():
        accuracies = (percent(_accuracy_of(own, conditions)) for conditions in by_kind.values())
        rows.append([system.label, *accuracies, *results.paired(system, *by_kind.values())])
        for kind, conditions in by_kind.items():
            _add_figures(report, results, system, kind, conditions)
    header = ["System", "Steady", "Changing", "Against", "Change in steady", "Change in changing"]
    members = {kind: [noise[2:] for noise in noises if kind_of[noise] == kind] for kind in _KINDS}
    note = " ".join(f"{kind.capitalize()}: {', '.join(names) or 'none'}." for kind, names in members.items())
    report.add_table("Steady and changing noise", header, rows, note, show=True)

    order = sorted(noises, key=lambda noise: drifts.get(noise, 0))
    header = ["System", "Against", *(f"{n[2:]}, {drifts[n]} dB" if n in drifts else n[2:] for n in order)]
    columns = [by_noise[noise] for noise in order]
    rows = [[system.label, *results.paired(system, *columns, form="+.1f")] for system in results.scores]
    report.add_table("Change in each noise", header, rows, _DRIFT_NOTE if drifts else "")


def add_paper_tables(report: Report, results: Results, grid: Grid) -> None:
    """Those whose rows have all been run."""

    def row(system: System) -> list[str]:
        own = results.scores[system]
        ours = [*(percent(_accuracy(own, sets)) for sets in ("A", "B", "AB")), *results.gains(system)]
        return [system.label, *ours, *results.paired(system, _conditions(own, "AB")), *_paper_figures(system)]

    header = ["Method", *_PAPER_COLUMNS, *_PAIRED, *(f"Paper: {column}" for column in _PAPER_COLUMNS)]
    for group in grid.groups.get("paper", ()):
        if set(members := grid.select(group)) <= results.scores.keys():
            report.add_table(
                f"{group.replace('-', ' ').capitalize()} of the paper", header, map(row, members)
            )


def add_sheets(report: Report, results: Results) -> None:
    for system, sheet in make_sheets(results.scores).items():
        own, header, cells = results.scores[system], sheet.header, sheet.cells
        if reference := results.reference(system):
            averaged = {f"{snr} dB": _conditions(own, "AB", [snr]) for snr in SNRS}
            averaged |= {"Clean": ["A_clean"], "Average": _conditions(own, "AB")}
            header = [*header, f"A and B: change from {reference.name}"]
            cells = [[*row, _bracketed(results.change(system, averaged.get(row[0], ())))] for row in cells]
        report.add_table(f"{system.label}, by noise and SNR", header, cells)
        for condition in own.conditions:
            if estimate := _accuracy_of(own, [condition]):
                report.add_figure(system.name, condition, "accuracy", estimate.value)
        if not math.isnan(overall := sheet.rows["Average"][-1]):
            report.add_figure(system.name, "overall", "accuracy", overall)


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


def _conditions(scores: Scores, sets: str, snrs: Collection[str] = AVERAGED_SNRS) -> list[str]:
    return [name for name in scores.conditions if name[0] in sets and name.split("_")[-1] in snrs]


def _accuracy(scores: Scores, sets: str, snrs: Collection[str] = AVERAGED_SNRS) -> Estimate | None:
    return _accuracy_of(scores, _conditions(scores, sets, snrs))


def _clean(scores: Scores) -> Estimate | None:
    return _accuracy_of(scores, ["A_clean"])


def _accuracy_of(scores: Scores, conditions: Sequence[str]) -> Estimate | None:
    wer = scores.wer(conditions)
    return wer.complement() if wer else None


def _bracketed(figure: Estimate | Change | None, form: str = "+.2f") -> str:
    return figure.with_interval(form) if figure else "-"


def _paper_figures(system: System) -> list[str]:
    return [*map(percent, system.paper), *"-" * len(_PAPER_COLUMNS)][: len(_PAPER_COLUMNS)]


def _add_figures(
    report: Report, results: Results, system: System, name: str, conditions: Sequence[str]
) -> None:
    if accuracy := _accuracy_of(results.scores[system], conditions):
        report.add_estimate(system.name, name, "accuracy", accuracy)
    if change := results.change(system, conditions):
        report.add_estimate(system.name, name, "change", change)
