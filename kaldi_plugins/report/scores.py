"""A system's word errors by test condition, with bootstrap intervals, and the change from another system.

The bootstrap is that of Bisani and Ney, "Bootstrap estimates for confidence intervals in ASR performance
evaluation": it draws units, which are speakers or utterances, and all systems get the same draws.
"""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr.scoring import WordErrors, score_transcripts
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.text import read_map, read_transcripts

# With fewer, or if one or two say nearly all, utterances are drawn: the intervals then hold for them.
_ENOUGH_SPEAKERS, _ENOUGH_EFFECTIVE = 5, 3
_RESAMPLES = 2000
_TAIL = 0.025
_NORMAL_QUANTILE = 1.959964  # at 97.5%


class Estimate(NamedTuple):
    """A percentage, and the same figure on each bootstrap resample of the test set."""

    value: float
    resamples: Floats

    @property
    def interval(self) -> tuple[float, float]:
        """95%."""
        low, high = np.percentile(self.resamples, [2.5, 97.5])
        return float(low), float(high)

    def minus(self, other: "Estimate") -> "Estimate":
        """Paired: all systems are resampled alike."""
        return Estimate(self.value - other.value, self.resamples - other.resamples)

    def complement(self) -> "Estimate":
        return Estimate(100 - self.value, 100 - self.resamples)

    def with_interval(self, form: str = ".2f") -> str:
        return _bracketed(self.value, self.interval, form)


class Change(NamedTuple):
    """One system's WER less another's, in points, with an interval that holds for few units too.

    Over six speakers a percentile interval misses one time in six. So it is stretched by Student's t.
    """

    paired: Estimate
    units: float
    """Their effective number, which is less than their count if they differ in size."""
    standard_error: float
    null_error: float
    """The standard error if there were no change."""

    @property
    def value(self) -> float:
        return self.paired.value

    @property
    def interval(self) -> tuple[float, float]:
        """95%, and unbounded for a single unit."""
        if self.units <= 1:
            return -np.inf, np.inf
        stretch = self._quantile(_TAIL) * (1 + 1 / self._freedom) ** 0.5 / _NORMAL_QUANTILE
        low, high = (stretch * (end - self.value) for end in self.paired.interval)
        least = _NORMAL_QUANTILE * self.standard_error
        return self.value + min(low, -least), self.value + max(high, least)

    def is_gain(self, tried: int = 1) -> bool:
        """Whether errors fall beyond chance, for one of so many systems tried (Bonferroni's correction).

        By the t test, any of them passes by luck one time in forty. That leaves room for errors that are not
        normal, under a promise of one in twenty.
        """
        if self.units <= 1 or self.value + self._quantile(_TAIL / tried) * self.null_error >= 0:
            return False
        return self.interval[1] < 0

    def with_interval(self, form: str = "+.2f") -> str:
        return _bracketed(self.value, self.interval, form)

    @property
    def _freedom(self) -> float:
        return max(self.units - 1, 1)

    def _quantile(self, tail: float) -> float:
        from scipy.special import stdtrit

        return float(stdtrit(self._freedom, 1 - tail))


@dataclass(frozen=True, eq=False)
class Scores:
    """Counts of shape (units, conditions). The bootstrap draws units, each with all its conditions."""

    conditions: list[str]
    errors: Floats
    words: Floats
    sexes: list[str]
    """Of each unit: ``m``, ``f`` or empty."""

    @classmethod
    def tally(
        cls, rows: Iterable[tuple[str, str, WordErrors]], sexes: Mapping[str, str] | None = None
    ) -> "Scores":
        """From each utterance's unit, condition and errors. ``sexes`` is by unit."""
        units, conditions, counts = zip(*rows, strict=True)
        names, row = np.unique(units, return_inverse=True)
        condition_names, column = np.unique(conditions, return_inverse=True)
        errors, words = np.zeros((2, len(names), len(condition_names)))
        np.add.at(errors, (row, column), [each.errors for each in counts])
        np.add.at(words, (row, column), [each.words for each in counts])
        return cls(condition_names.tolist(), errors, words, [(sexes or {}).get(name, "") for name in names])

    def wer(self, conditions: Sequence[str], sex: str | None = None) -> Estimate | None:
        """The mean of the conditions' error rates, as Aurora-2 averages; None if one has no words."""
        if not conditions or not set(conditions) <= set(self.conditions):
            return None
        units = np.flatnonzero([sex in (None, own) for own in self.sexes])
        columns = [self.conditions.index(name) for name in conditions]
        errors, words = self.errors[units][:, columns], self.words[units][:, columns]
        if not words.sum(axis=0).all():
            return None
        draws = bootstrap_draws(len(units))
        rates, drawn_words = errors.sum(axis=0) / words.sum(axis=0), draws @ words
        # A resample of a tiny set can miss a condition, which then keeps its rate.
        resampled = np.where(drawn_words > 0, draws @ errors / np.maximum(drawn_words, 1), rates)
        return Estimate(100 * float(rates.mean()), 100 * resampled.mean(axis=1))

    def change_from(self, other: "Scores", conditions: Sequence[str]) -> Change | None:
        """Both are of the same utterances. None as for ``wer``."""
        own, others = self.wer(conditions), other.wer(conditions)
        if own is None or others is None:
            return None
        columns = [self.conditions.index(name) for name in conditions]
        words, changed = self.words[:, columns], (self.errors - other.errors)[:, columns]
        units = _effective_number(words.sum(axis=1))
        return Change(own.minus(others), units, *_standard_errors(changed, words))


def _effective_number(sizes: Floats) -> float:
    """Kish's: so many units of one size would weigh as much."""
    return float(sizes.sum() ** 2 / (sizes**2).sum())


def _standard_errors(changed: Floats, words: Floats) -> tuple[float, float]:
    """Of the mean change in percent, from counts of shape (units, conditions): as found, and were it 0.

    The jackknife's, which unlike the bootstrap's is not too small when one speaker says most of the words.
    Few units can agree by chance, so it is no less than if words erred independently (McNemar's variance).
    """
    total, other_words = words.sum(axis=0), words.sum(axis=0) - words
    net, gross = changed.sum(axis=0), np.abs(changed).sum(axis=0)
    without_each = np.where(other_words > 0, (net - changed) / np.maximum(other_words, 1), net / total)
    jackknife = (len(words) - 1) * without_each.mean(axis=1).var()
    found, under_null = (
        100 * max(jackknife, (variances / total**2).sum() / len(total) ** 2) ** 0.5
        for variances in (np.maximum(gross - net**2 / (total + 2), 0), gross)
    )
    return found, under_null


def best_gain(changes: Mapping[str, Change], tried: int | None = None) -> str | None:
    """The system with the fewest errors among those that gain beyond chance, if any does."""
    gains = [name for name, change in changes.items() if change.is_gain(tried or len(changes))]
    return min(gains, key=lambda name: changes[name].value, default=None)


def bootstrap_units(
    utterances: Iterable[str], utt2spk: Mapping[str, str], utt2uniq: Mapping[str, str]
) -> tuple[dict[str, str], str]:
    """Each utterance's unit, and what those are: ``speakers`` if there are enough, else ``utterances``.

    ``utt2uniq`` names the original of a noisy copy. Copies are no further evidence, so they share a unit,
    and so do speakers that are copies of one speaker under other names.
    """
    originals = {key: utt2uniq.get(key, key) for key in sorted(utterances)}
    if utt2spk:
        speaker_of: dict[str, str] = {}
        for key, original in originals.items():
            speaker_of.setdefault(original, utt2spk[key])
        sizes = np.unique(list(speaker_of.values()), return_counts=True)[1].astype(float)
        if _ENOUGH_SPEAKERS <= len(sizes) < len(speaker_of) and _effective_number(sizes) >= _ENOUGH_EFFECTIVE:
            return {key: speaker_of[original] for key, original in originals.items()}, "speakers"
    return originals, "utterances"


@functools.lru_cache(maxsize=4)
def bootstrap_draws(units: int, resamples: int = _RESAMPLES) -> Floats:
    """How often each resample draws each unit: (resamples, units)."""
    return np.random.default_rng(0).multinomial(units, np.full(units, 1 / units), resamples).astype(float)


def read_scores(runs: Iterable[tuple[Path, Path]], *, by_speaker: bool = False) -> Scores:
    """Pool runs, each a corpus directory with its ``test``, and a system's with its ``decode/text``."""
    rows, sex_of = [], {}
    for data, system in runs:
        test, decoded = data / "test", system / "decode" / "text"
        if not decoded.exists():
            raise InputError(f"there is no {decoded}; run the decoding stage for {system.name} first")
        utt2cond, utt2spk = read_map(test / "utt2cond"), read_map(test / "utt2spk")
        sexes = read_map(test / "spk2gender") if (test / "spk2gender").exists() else {}
        with blame(str(decoded)):
            errors = score_transcripts(read_transcripts(test / "text"), read_transcripts(decoded))
        for key, counts in errors.items():
            if key not in utt2cond or key not in utt2spk:
                raise InputError(f"{test}: '{key}' is missing from utt2cond or utt2spk")
            unit = (utt2spk[key] if by_speaker else key).removeprefix(f"{utt2cond[key]}-")
            rows.append((unit, utt2cond[key], counts))
            sex_of[unit] = sexes.get(utt2spk[key], "")
    return Scores.tally(rows, sex_of)


def _bracketed(value: float, interval: tuple[float, float], form: str) -> str:
    return f"{value:{form}} [{interval[0]:{form}}, {interval[1]:{form}}]"
