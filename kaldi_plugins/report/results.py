"""What every recipe writes: ``results.md`` for people, and ``results.tsv`` for programs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.text import cell, read_map, write_lines
from kaldi_plugins.options import Options, option
from kaldi_plugins.report.scores import Change, Estimate


@dataclass(frozen=True, kw_only=True)
class ReportOptions(Options):
    backend: Literal["embedded", "kaldi"] = option("embedded", "The recogniser to name above the tables")
    against: str | None = option(None, "The system that all others are compared with [each table's own]")


class Corpus(NamedTuple):
    name: str
    note: str
    """What was measured on, and with which recogniser."""


def read_corpus(data_dir: Path, options: ReportOptions) -> Corpus:
    fields = read_map(data_dir / "corpus")
    if not {"name", "note"} <= fields.keys():
        raise InputError(f"{data_dir / 'corpus'} lacks a name or a note; prepare the data again")
    recogniser = "Kaldi" if options.backend == "kaldi" else "embedded"
    return Corpus(fields["name"], f"{fields['note']} Recogniser: {recogniser}.")


@dataclass
class Report:
    """Sections of Markdown, and the figures in them. Every table's heading names the corpus."""

    corpus: Corpus
    sections: list[str] = field(default_factory=list)
    figures: list[tuple[str, str, str, float]] = field(default_factory=list)
    _printed: list[str] = field(default_factory=list)

    def add_table(
        self,
        title: str,
        header: Sequence[str],
        rows: Iterable[Sequence[str]],
        note: str = "",
        *,
        show: bool = False,
    ) -> None:
        """With ``show``, it is also part of the summary that ``write`` returns."""
        self._add_section(title, [markdown_table(header, rows), note], show)

    def add_listing(self, title: str, lines: Iterable[str], *, show: bool = False) -> None:
        self._add_section(title, ["\n".join(["```", *lines, "```"])], show)

    def _add_section(self, title: str, paragraphs: Sequence[str], show: bool) -> None:
        section = "\n\n".join(filter(None, [f"## {title}: {self.corpus.name}", *paragraphs]))
        self.sections.append(section)
        if show:
            self._printed.append(section)

    def add_plot(self, title: str, file_name: str) -> None:
        self.sections.append(f"![{title}]({file_name})")

    def add_figure(self, system: str, condition: str, metric: str, value: float) -> None:
        self.figures.append((system, condition, metric, value))

    def add_estimate(self, system: str, condition: str, metric: str, estimate: Estimate | Change) -> None:
        """The figure, and the ends of its interval as the metrics ``METRIC-low`` and ``METRIC-high``."""
        for suffix, value in zip(("", "-low", "-high"), (estimate.value, *estimate.interval), strict=True):
            self.add_figure(system, condition, metric + suffix, value)

    def write(self, exp_dir: Path) -> str:
        """Write both files, and return the summary for the terminal."""
        rows = ["\t".join([*map(cell, figure[:3]), f"{figure[-1]:.2f}"]) for figure in self.figures]
        with all_or_nothing():
            write_lines(
                exp_dir / "results.md", ["\n\n".join(["# Results", self.corpus.note, *self.sections])]
            )
            write_lines(exp_dir / "results.tsv", ["system\tcondition\tmetric\tvalue", *rows])
        return "\n\n".join(
            ["", self.corpus.note, *self._printed, f"All tables: {exp_dir.absolute()}/results.md"]
        )


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Aligned, so that it reads as well in a terminal. The first column goes left, the others right."""
    cells = [list(map(_as_text, row)) for row in (header, *rows)]
    widths = [max(4, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in cells)
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def percent(figure: Estimate | float | None, form: str = ".2f") -> str:
    """A dash for a figure that was not measured."""
    return "-" if figure is None else format(figure.value if isinstance(figure, Estimate) else figure, form)


def _as_text(text: str) -> str:
    return text.replace("|", "\\|").replace("<", "&lt;")
