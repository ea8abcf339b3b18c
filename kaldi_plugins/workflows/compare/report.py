"""What ``compare`` writes: the table, its figures for programs, the plot, and each cell's words."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from kaldi_plugins.augment.options import ORIGINAL, Condition
from kaldi_plugins.io.figures import open_figure
from kaldi_plugins.io.text import write_map
from kaldi_plugins.report.results import Corpus, Report, percent
from kaldi_plugins.report.scores import Change
from kaldi_plugins.workflows.compare.store import Cell
from kaldi_plugins.workflows.compare.systems import BASELINE
from kaldi_plugins.workflows.compare.verdict import Verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLOT = "results.png"
_MOST_PANELS, _PANELS_A_ROW = 6, 3
_log = logging.getLogger(__name__)


def write_report(
    verdict: Verdict, conditions: Mapping[str, Condition], note: str, sentence: str, out: Path
) -> str:
    """Return what the terminal shows."""
    report = Report(Corpus(str(verdict.data.path), note), [sentence])
    for cell, wer in verdict.wer.items():
        report.add_figure(*cell, "wer", wer)
        if cell in verdict.changes and verdict.units > 1:
            report.add_estimate(*cell, "change", verdict.changes[cell])
    legend = (
        f"In percent, and the change from {BASELINE} in points: a negative one means fewer errors. Brackets "
        f"give a paired 95% bootstrap interval over {verdict.evidence}."
    )
    remarks = "".join(f"\n\n{line}" for line in verdict.notes())
    header = ["Condition", "System", "WER", "Change"]
    report.add_table("Word error rate", header, _rows(verdict), legend + remarks, show=True)
    (out / _PLOT).unlink(missing_ok=True)
    if not find_spec("matplotlib"):
        _log.warning("there is no plot without matplotlib; install kaldi-plugins with its recipes extra")
    elif verdict.conditions:
        _plot(verdict, [conditions[name] for name in verdict.conditions], out / _PLOT)
        report.add_plot("Word error rate", _PLOT)
    for (system, condition), (words, _) in verdict.decoded.items():
        (folder := out / "decode" / system).mkdir(parents=True, exist_ok=True)
        write_map(folder / f"{condition}.txt", {key: " ".join(found) for key, found in words.items()})
    return f"{report.write(out).lstrip()}\n\n{sentence}"


def _rows(verdict: Verdict) -> Iterator[list[str]]:
    def bracketed(change: Change | None) -> str:
        return (
            "-"
            if not change
            else change.with_interval("+.1f")
            if verdict.units > 1
            else f"{change.value:+.1f}"
        )

    for cell in verdict.decoded:
        wer = percent(verdict.wer[cell], ".1f") if cell in verdict.wer else "failed"
        yield [cell.condition, cell.system, wer, bracketed(verdict.changes.get(cell))]
    for system in (BASELINE, *verdict.overall) if len(verdict.conditions) > 1 else ():
        yield [
            "average",
            system,
            percent(verdict.mean_wer(system), ".1f"),
            bracketed(verdict.overall.get(system)),
        ]


def _plot(verdict: Verdict, conditions: Sequence[Condition], path: Path) -> None:
    """WER against SNR, with a panel for each noise. Without noise, WER by condition."""
    noises = list(dict.fromkeys(each.noise for each in conditions if each.noise))
    panels = {name: [name] for name in noises}
    if not 0 < len(noises) <= _MOST_PANELS:
        panels = {f"Mean of {len(noises)} noises" if noises else str(verdict.data.path): noises}
    columns, rows = min(len(panels), _PANELS_A_ROW), math.ceil(len(panels) / _PANELS_A_ROW)
    with open_figure(path, width=2.5 + 3.8 * columns, height=3.8 * rows) as figure:
        first = None
        for index, (title, shown) in enumerate(panels.items()):
            axes = figure.add_subplot(rows, columns, index + 1, sharey=first)
            first = first or axes
            _draw(axes, verdict, [each for each in conditions if each.noise in (None, *shown)])
            axes.set(title=title, xlabel="SNR (dB)" if noises else "", ylabel="WER (%)")
        assert first
        first.set_ylim(bottom=0)
        figure.legend(*first.get_legend_handles_labels(), loc="outside right upper")


def _draw(axes: "Axes", verdict: Verdict, conditions: Sequence[Condition]) -> None:
    """A stage's bar is the interval of its change, so a real change keeps it clear of the baseline."""
    ticks: dict[str, list[str]] = {}
    for each in sorted(
        conditions, key=lambda each: (each is not ORIGINAL, -math.inf if each.snr is None else -each.snr)
    ):
        ticks.setdefault(each.name if each.snr is None else f"{each.snr:g}", []).append(each.name)
    systems = [BASELINE, *verdict.stages]
    for index, system in enumerate(systems):
        offset, colour = 0.3 * ((index + 0.5) / len(systems) - 0.5), f"C{index - 1}" if index else "black"
        rates = []
        for place, names in enumerate(ticks.values()):
            cells = [Cell(system, name) for name in names]
            rates.append(sum(verdict.wer.get(cell, math.nan) for cell in cells) / len(cells))
            if len(cells) == 1 and verdict.units > 1 and (change := verdict.changes.get(cells[0])):
                low, high = (rates[-1] + end - change.value for end in change.interval)
                axes.vlines(place + offset, low, high, color=colour, linewidth=1)
        axes.plot([place + offset for place in range(len(ticks))], rates, "o-", color=colour, label=system)
    axes.set_xticks(range(len(ticks)), list(ticks))
    axes.set_xlim(-0.5, len(ticks) - 0.5)
    axes.grid(axis="y", alpha=0.3)
