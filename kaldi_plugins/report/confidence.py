"""The tables of word confidence: its figures, and Kopp's Tables 2 and 3."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Bools, Floats, Ints
from kaldi_plugins.asr.scoring import total_errors
from kaldi_plugins.asr.timed_scoring import score_segments
from kaldi_plugins.asr.word_alignment import mark_words
from kaldi_plugins.confidence import ConfidenceQuality
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.nist.ctm import CtmEntry, CtmWord, read_ctm
from kaldi_plugins.io.nist.timed import Region, StmSegment
from kaldi_plugins.io.text import read_map, read_transcripts
from kaldi_plugins.report.confidence_plot import plot_confidence
from kaldi_plugins.report.results import Report, percent
from kaldi_plugins.report.scores import Estimate, bootstrap_draws

_METRICS: dict[str, tuple[Callable[[ConfidenceQuality], float], str]] = {
    "rejected-at-88": (lambda quality: quality.rejected_at(88), ".1f"),
    "eer": (lambda quality: quality.eer, ".1f"),
    "nce": (lambda quality: quality.nce, ".3f"),
}
_THRESHOLDS = (20, 40, 45, 50, 55, 65, 75, 85)
_WORD_THRESHOLD, _WORDS_SHOWN = 40, 16
_RESAMPLES = 500
_RATES = "Accepted is the percentage of right words that pass, and rejected that of wrong words that do not."
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class MarkedWords:
    """The words of a CTM, each marked right or wrong as sclite would."""

    words: list[str]
    confidences: Floats
    is_right: Bools
    units: Ints
    """The words of one unit, such as an utterance, are drawn together in the bootstrap."""
    omitted: int = 0
    """Optional words of the reference that were left out, and so count as right."""

    @classmethod
    def by_key(
        cls,
        transcripts: Mapping[str, Sequence[str]],
        words: Iterable[CtmEntry],
        unit_of: Callable[[str], str] = str,
    ) -> "MarkedWords":
        found = defaultdict(list)
        for word in sorted(words, key=lambda word: word.start):
            if not isinstance(word, CtmWord):
                raise InputError("it has alternatives, which can only be scored against an STM")
            found[word.recording].append(word)
        if strays := found.keys() - transcripts.keys():
            raise InputError(f"'{min(strays)}' has no transcript; a CTM of whole recordings needs an STM")
        return cls._of(
            (word, is_right, unit_of(key))
            for key, own in found.items()
            for word, is_right in zip(own, mark_words(transcripts[key], (w.word for w in own)), strict=True)
        )

    @classmethod
    def by_time(
        cls,
        references: Iterable[StmSegment],
        words: Iterable[CtmEntry],
        regions: Iterable[Region] | None = None,
        *,
        optional_words: bool = False,
        fragments: bool = False,
    ) -> "MarkedWords":
        segments = score_segments(
            references, words, regions, optional_words=optional_words, fragments=fragments
        )
        marked = cls._of((*mark, str(index)) for index, each in enumerate(segments) for mark in each.marks)
        total = total_errors(each.errors for each in segments)
        right = total.words - total.substitutions - total.deletions
        return replace(marked, omitted=right - int(marked.is_right.sum()))

    @classmethod
    def _of(cls, rows: Iterable[tuple[CtmWord, bool, str]]) -> "MarkedWords":
        if not (rows := list(rows)):
            raise InputError("it has no words to score")
        words, marks, units = zip(*rows, strict=True)
        given = np.array([word.confidence for word in words], float)
        if np.isnan(given).all():
            raise InputError("it has words without a confidence; apply-confidence writes them")
        confidences = np.nan_to_num(given).clip(0, 1)
        if odd := np.count_nonzero(confidences != given):
            _log.warning(
                "words without a confidence from 0 to 1 (%d) get the nearest, or 0 for none, as in sclite",
                odd,
            )
        numbers = np.unique(units, return_inverse=True)[1]
        return cls([word.word for word in words], confidences, np.array(marks), numbers)

    @cached_property
    def quality(self) -> ConfidenceQuality:
        return ConfidenceQuality(self.confidences, self.is_right, omitted=self.omitted)

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """By metric. A resample without right or without wrong words keeps the figures of the whole."""
        count, resampled = self.units.max() + 1, []
        for draw in bootstrap_draws(count, _RESAMPLES).astype(int):
            confidences, marks = (
                np.repeat(part, draw[self.units]) for part in (self.confidences, self.is_right)
            )
            quality = self.quality
            if 0 < marks.sum() < len(marks):
                quality = ConfidenceQuality(confidences, marks, omitted=self.omitted)
            resampled.append([metric(quality) for metric, _ in _METRICS.values()])
        return {
            name: Estimate(metric(self.quality), values)
            for (name, (metric, _)), values in zip(_METRICS.items(), np.transpose(resampled), strict=True)
        }


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    note: str


def summary_table(systems: Mapping[str, MarkedWords]) -> Table:
    rows = [
        [
            name,
            str(marked.is_right.sum()),
            str((~marked.is_right).sum()),
            *(marked.estimates[metric].with_interval(form) for metric, (_, form) in _METRICS.items()),
        ]
        for name, marked in systems.items()
    ]
    note = (
        "rejected-at-88 is the percentage of wrong words rejected when 88% of right words are accepted, eer "
        "the equal error rate and nce the normalised cross entropy. Brackets give a 95% bootstrap interval "
        "over utterances."
    )
    return Table("Word confidence", ["System", "right", "wrong", *_METRICS], rows, note)


def threshold_table(systems: Mapping[str, MarkedWords]) -> Table:
    rows = [
        [
            f"{level}%",
            *(f"{rate:.1f}" for own in systems.values() for rate in own.quality.at_threshold(level / 100)),
        ]
        for level in _THRESHOLDS
    ]
    return Table("Thresholds of confidence", ["Threshold", *_rate_columns(systems)], rows, _RATES)


def word_table(systems: Mapping[str, MarkedWords]) -> Table:
    def rates(marked: MarkedWords, word: str) -> list[str]:
        own, rejected = np.array(marked.words) == word, marked.confidences < _WORD_THRESHOLD / 100
        outcomes = ~rejected[own & marked.is_right], rejected[own & ~marked.is_right]
        return [percent(100 * outcome.mean() if outcome.size else None, ".1f") for outcome in outcomes]

    counts = Counter(next(iter(systems.values())).words)
    rows = [
        [word, str(count), *(rate for marked in systems.values() for rate in rates(marked, word))]
        for word, count in counts.most_common(_WORDS_SHOWN)
    ]
    title = f"The commonest words at a threshold of {_WORD_THRESHOLD}%"
    return Table(title, ["Word", "recognised", *_rate_columns(systems)], rows, _RATES)


def add_confidence(report: Report, test_dir: Path, confidence_dir: Path, plot: Path) -> None:
    """From ``histogram/ctm`` and ``confidence/ctm``, with all test conditions pooled as ``mixed``."""
    transcripts, conditions = read_transcripts(test_dir / "text"), read_map(test_dir / "utt2cond")
    systems = {}
    for name in "histogram", "confidence":
        words = read_ctm(ctm := confidence_dir / name / "ctm")
        with blame(str(ctm)):
            systems[name] = MarkedWords.by_key(
                transcripts, words, lambda key: key.removeprefix(f"{conditions.get(key)}-")
            )
            for metric, estimate in systems[name].estimates.items():
                report.add_estimate(name, "mixed", metric, estimate)
    for table in summary_table, threshold_table, word_table:
        title, header, rows, note = table(systems)
        report.add_table(f"{title}, all microphones mixed", header, rows, note, show=table is summary_table)
    plot.parent.mkdir(exist_ok=True)
    qualities = {name: marked.quality for name, marked in systems.items()}
    plot_confidence(plot, qualities, f"Word confidence, all microphones mixed: {report.corpus.name}")


def _rate_columns(systems: Mapping[str, MarkedWords]) -> list[str]:
    return [
        f"{name} {rate}" if len(systems) > 1 else rate
        for name in systems
        for rate in ("accepted", "rejected")
    ]
