"""The tables and the plot of ``egs/aurora2``. A condition is ``SET_NOISE_SNR`` or ``SET_clean``."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial

from kaldi_plugins.io.streams import FileName
from kaldi_plugins.report.figures import open_figure
from kaldi_plugins.report.results import Corpus, Report, percent
from kaldi_plugins.report.scores import Estimate, Scores
from kaldi_plugins.report.systems import Grid, System

_AVERAGED_SNRS = ("20", "15", "10", "5", "0")
_SNRS = (*_AVERAGED_SNRS, "-5")
_PAPER_COLUMNS = ("Set A", "Set B", "Average", "AR", "RR")
_LEGEND = (
    "Word accuracy in percent, averaged over 20 to 0 dB. AR is the gain in points over the baseline, and RR "
    "the share of the baseline's errors that this removes. Brackets give a 95% bootstrap interval over the "
    "test strings. The paper's figures are those of Tu, Wu and Hung on the licensed Aurora-2."
)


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
    for system, own in scores.items():
        _add_noise_table(report, system, own)
        _add_figures(report, system, own)
    return report


def plot_accuracy(name: FileName, scores: Mapping[System, Scores], corpus: Corpus) -> None:
    with open_figure(name, width=10, height=max(5.0, 0.2 * len(scores))) as figure:
        axes = figure.subplots()
        for index, (system, own) in enumerate(scores.items()):
            points = [_clean(own), *(_accuracy(own, "AB", [snr]) for snr in _SNRS)]
            values = [point.value if point else float("nan") for point in points]
            style = ("o-", "s--", "^:", "v-.")[index // 10 % 4]
            axes.plot(["clean", *_SNRS], values, style, markersize=4, label=system.label)
        axes.set(xlabel="SNR (dB)", ylabel="Word accuracy (%)", title=f"Sets A and B: {corpus.name}")
        axes.grid(alpha=0.3)
        figure.legend(loc="outside right upper", fontsize="small")


def _accuracy(scores: Scores, sets: str, snrs: Collection[str] = _AVERAGED_SNRS) -> Estimate | None:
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


def _add_noise_table(report: Report, system: System, scores: Scores) -> None:
    noises = sorted({name.rpartition("_")[0] for name in scores.conditions if not name.endswith("_clean")})
    accuracy = partial(_accuracy_of, scores)
    rows = []
    for noise in noises:
        cells = [
            [f"{noise[0]}_clean"] if noise[0] == "C" else ["A_clean"],
            *([f"{noise}_{s}"] for s in _SNRS),
        ]
        cells.append([f"{noise}_{snr}" for snr in _AVERAGED_SNRS])
        rows.append([noise.replace("_", ": ", 1), *(percent(accuracy(cell)) for cell in cells)])
    header = ["Set: noise", "Clean", *(f"{snr} dB" for snr in _SNRS), "20 to 0 dB"]
    report.add_table(f"{system.label}, by noise and SNR", header, rows)


def _add_figures(report: Report, system: System, scores: Scores) -> None:
    summaries = {"clean": _clean(scores), "avg": _accuracy(scores, "AB")}
    summaries |= {f"set-{name.lower()}": _accuracy(scores, name) for name in "ABC"}
    for condition, estimate in summaries.items():
        if estimate:
            report.add_estimate(system.name, condition, "accuracy", estimate)
    for condition in scores.conditions:
        if estimate := _accuracy_of(scores, [condition]):
            report.add_figure(system.name, condition, "accuracy", estimate.value)
