"""The sheet that papers on Aurora-2 print: each noise by SNR, sets A to C, and the overall figure."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.corpora.aurora2 import NOISES, TEST_SNRS
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.text import write_lines
from kaldi_plugins.report.results import Corpus, markdown_table, percent
from kaldi_plugins.report.scores import Scores
from kaldi_plugins.report.systems import System

SNRS = tuple(map(str, TEST_SNRS))
AVERAGED_SNRS = SNRS[:-1]

_SET_WEIGHTS = {"A": 0.4, "B": 0.4, "C": 0.2}  # as they have four, four and two noises
_BASELINES = ("baseline", "etsi")
_LEGEND = (
    "Word accuracy in percent. Average is over 20 to 0 dB. Overall weights sets A, B and C by 0.4, 0.4 and "
    "0.2. A gain is the share of that system's errors, in percent, that this one removes. Clean is all the "
    "clean strings of a channel, under each of its noises alike."
)
_LATEX_ESCAPES = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}


class Column(NamedTuple):
    test_set: str
    """Empty for the overall figure."""
    name: str


@dataclass(frozen=True, eq=False)
class Sheet:
    """Rows by name, with a figure for each column; NaN where a condition was not measured."""

    columns: list[Column]
    rows: dict[str, Floats]

    @classmethod
    def of(cls, scores: Scores) -> "Sheet":
        with np.errstate(invalid="ignore"):
            accuracies = 100 - 100 * scores.errors.sum(axis=0) / scores.words.sum(axis=0)
        accuracy = dict(zip(scores.conditions, accuracies, strict=True))
        columns: dict[Column, Floats] = {}
        overall = np.zeros(1 + len(SNRS))
        for name, weight in _SET_WEIGHTS.items():
            clean = "C_clean" if name == "C" else "A_clean"
            own = {
                Column(name, noise): np.array(
                    [accuracy.get(case, np.nan) for case in (clean, *(f"{name}_{noise}_{s}" for s in SNRS))]
                )
                for noise in _noises_of(name, scores.conditions)
            }
            mean = np.mean(list(own.values()), axis=0) if own else np.full_like(overall, np.nan)
            columns |= own | {Column(name, "mean"): mean}
            overall += weight * mean
        table = np.column_stack([*columns.values(), overall])
        rows = dict(zip(["Clean", *(f"{snr} dB" for snr in SNRS)], table, strict=True))
        rows["Average"] = np.mean([rows[f"{snr} dB"] for snr in AVERAGED_SNRS], axis=0)
        return cls([*columns, Column("", "Overall")], rows)

    def with_gains(self, baselines: Mapping[str, "Sheet"]) -> "Sheet":
        gains = {}
        for label, baseline in baselines.items():
            errors = 100 - baseline.rows["Average"]
            gain = self.rows["Average"] - baseline.rows["Average"]
            gains[f"Gain over {label}"] = 100 * gain / np.where(errors > 0, errors, np.nan)
        return Sheet(self.columns, self.rows | gains)

    @property
    def header(self) -> list[str]:
        return ["SNR", *(": ".join(filter(None, column)) for column in self.columns)]

    @property
    def cells(self) -> list[list[str]]:
        return [
            [name, *(percent(None if np.isnan(figure) else figure) for figure in figures)]
            for name, figures in self.rows.items()
        ]


def make_sheets(scores: Mapping[System, Scores]) -> dict[System, Sheet]:
    sheets = {system: Sheet.of(own) for system, own in scores.items()}
    baselines = [system for system in sheets if system.name in _BASELINES]
    return {
        system: sheet.with_gains({other.label: sheets[other] for other in baselines if other != system})
        for system, sheet in sheets.items()
    }


def write_sheets(stem: Path, sheets: Mapping[System, Sheet], corpus: Corpus) -> None:
    """``stem`` with the endings .md, .tsv and .tex."""
    with all_or_nothing():
        for ending, lines in ("md", _markdown), ("tsv", _tsv), ("tex", _latex):
            write_lines(f"{stem}.{ending}", lines(sheets, corpus))


def _noises_of(test_set: str, conditions: Iterable[str]) -> list[str]:
    """Aurora-2's in its own order, and others in the alphabet's."""
    found = {match[1] for name in conditions if (match := re.fullmatch(rf"{test_set}_(.+)_-?\d+", name))}
    usual = NOISES[test_set]
    return [noise for noise in usual if noise in found] if found <= set(usual) else sorted(found)


def _markdown(sheets: Mapping[System, Sheet], corpus: Corpus) -> Iterator[str]:
    yield from ("# Word accuracy by noise and SNR", "", corpus.note, "", _LEGEND)
    for system, sheet in sheets.items():
        yield from ("", f"## {system.label}: {corpus.name}", "", markdown_table(sheet.header, sheet.cells))


def _tsv(sheets: Mapping[System, Sheet], corpus: Corpus) -> Iterator[str]:
    """One header, since all systems have the same test sets."""
    yield "\t".join(["corpus", "system", *next(iter(sheets.values())).header])
    for system, sheet in sheets.items():
        yield from ("\t".join([corpus.name, system.name, *row]) for row in sheet.cells)


def _latex(sheets: Mapping[System, Sheet], corpus: Corpus) -> Iterator[str]:
    yield r"% For \input; needs \usepackage{graphicx}."
    yield f"% {_LEGEND}"
    for system, sheet in sheets.items():
        spans = {name: sum(column.test_set == name for column in sheet.columns) for name in _SET_WEIGHTS}
        sets = (rf"\multicolumn{{{span}}}{{c|}}{{Set {name}}}" for name, span in spans.items())
        caption = _escaped(f"{system.label}: word accuracy (%). {corpus.note}")
        yield from (r"\begin{table*}", rf"\caption{{{caption}}}", r"\resizebox{\textwidth}{!}{%")
        yield rf"\begin{{tabular}}{{l|{''.join('r' * span + '|' for span in spans.values())}r}}"
        yield from (r"\hline", " & ".join(["", *sets, r"\\"]))
        yield _latex_row(["SNR", *(column.name for column in sheet.columns)])
        for row in sheet.cells:
            yield (r"\hline " if row[0] in ("Clean", "Average") else "") + _latex_row(row)
        yield from (r"\hline", r"\end{tabular}}", r"\end{table*}")


def _latex_row(cells: Sequence[str]) -> str:
    return " & ".join(re.sub(r"^-(?=\d)", "$-$", _escaped(cell)) for cell in cells) + r" \\"


def _escaped(text: str) -> str:
    return re.sub(r"[\\~^&%$#_{}]", lambda match: _LATEX_ESCAPES.get(match[0], "\\" + match[0]), text)
