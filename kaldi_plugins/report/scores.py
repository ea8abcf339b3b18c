"""A system's word errors by test condition, with bootstrap intervals."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr.scoring import score_transcripts
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.text import read_map, read_transcripts

_RESAMPLES = 2000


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
        low, high = self.interval
        return f"{self.value:{form}} [{low:{form}}, {high:{form}}]"


@dataclass(frozen=True, eq=False)
class Scores:
    """Counts of shape (units, conditions). The bootstrap draws units, each with all its conditions."""

    conditions: list[str]
    errors: Floats
    words: Floats
    sexes: list[str]
    """Of each unit: ``m``, ``f`` or empty."""

    def wer(self, conditions: Sequence[str], sex: str | None = None) -> Estimate | None:
        """The mean of the conditions' error rates, as Aurora-2 averages; None if one has no words."""
        if not conditions or not set(conditions) <= set(self.conditions):
            return None
        units = np.flatnonzero([sex in (None, own) for own in self.sexes])
        columns = [self.conditions.index(name) for name in conditions]
        errors, words = self.errors[units][:, columns], self.words[units][:, columns]
        if not words.sum(axis=0).all():
            return None
        draws = _draws(len(units))
        rates, drawn_words = errors.sum(axis=0) / words.sum(axis=0), draws @ words
        # A resample of a tiny set can miss a condition, which then keeps its rate.
        resampled = np.where(drawn_words > 0, draws @ errors / np.maximum(drawn_words, 1), rates)
        return Estimate(100 * float(rates.mean()), 100 * resampled.mean(axis=1))


@functools.lru_cache(maxsize=4)
def _draws(units: int) -> Floats:
    """How often each resample draws each unit: (resamples, units)."""
    return np.random.default_rng(0).multinomial(units, np.full(units, 1 / units), _RESAMPLES).astype(float)


def read_scores(runs: Iterable[tuple[Path, Path]], *, by_speaker: bool = False) -> Scores:
    """Pool runs, each a corpus directory with its ``test``, and a system's with its ``decode/text``."""
    rows = []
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
            rows.append((unit, utt2cond[key], sexes.get(utt2spk[key], ""), counts.errors, counts.words))
    units, conditions, sex, *columns = zip(*rows, strict=True)
    names, row = np.unique(units, return_inverse=True)
    condition_names, column = np.unique(conditions, return_inverse=True)
    totals = np.zeros((2, len(names), len(condition_names)))
    for total, counted in zip(totals, columns, strict=True):
        np.add.at(total, (row, column), counted)
    sex_of = dict(zip(units, sex, strict=True))
    return Scores(condition_names.tolist(), totals[0], totals[1], [sex_of[name] for name in names])
