"""How well confidences tell right words from wrong ones."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError

_PROB_FLOOR = 1e-7  # sclite's


class ConfidenceQuality:
    """The figures of a set of words, which must hold right and wrong ones. Rates are in percent.

    ``omitted`` counts optional words that were rightly left out, which sclite's NCE has in its baseline.
    """

    def __init__(self, confidences: ArrayLike, is_right: ArrayLike, *, omitted: int = 0) -> None:
        self._omitted = omitted
        values, marks = np.asarray(confidences, float), np.asarray(is_right, bool)
        if values.ndim != 1 or values.shape != marks.shape or not ((values >= 0) & (values <= 1)).all():
            raise InputError("each word needs one confidence, from 0 to 1")
        if marks.all() or not marks.any():
            raise InputError(
                f"{marks.sum()} of the {len(marks)} recognised words are right; "
                "confidences can only be judged on both right and wrong ones"
            )
        self._levels, level = np.unique(values, return_inverse=True)
        self._right, self._wrong = np.bincount(level, marks), np.bincount(level, ~marks)

    @cached_property
    def curve(self) -> tuple[Floats, Floats]:
        """Right words accepted and wrong words rejected, as the threshold rises past each confidence."""
        right, wrong = (np.append(0, counts.cumsum()) / counts.sum() for counts in (self._right, self._wrong))
        return 100 * (1 - right), 100 * wrong

    def at_threshold(self, threshold: float) -> tuple[float, float]:
        """Right words accepted and wrong words rejected, if words below the threshold are rejected."""
        accepted, rejected = (rates[np.searchsorted(self._levels, threshold)] for rates in self.curve)
        return float(accepted), float(rejected)

    def rejected_at(self, accepted: float) -> float:
        """Wrong words rejected when so many right ones are accepted. Ties count in proportion."""
        rates, rejected = self.curve
        return float(np.interp(-accepted, -rates, rejected))

    @property
    def eer(self) -> float:
        """The equal error rate: where the rates of false rejection and false acceptance meet."""
        accepted, rejected = self.curve
        return float(100 - np.interp(0, rejected - accepted, rejected))

    @property
    def nce(self) -> float:
        """NIST's normalised cross entropy: 1 if perfect, and 0 for the accuracy as a constant."""
        totals = np.array([self._right.sum() + self._omitted, self._wrong.sum()])
        probs = self._levels.clip(_PROB_FLOOR, 1 - _PROB_FLOOR)
        achieved = self._right @ np.log(probs) + self._wrong @ np.log1p(-probs)
        return float(1 - achieved / (totals @ np.log(totals / totals.sum())))

    def reliability(self, bins: int = 10) -> tuple[Floats, Floats, Floats]:
        """Mean confidence, accuracy (both 0 to 1) and count, in each bin that has words."""
        index, words = np.minimum(self._levels * bins, bins - 1).astype(int), self._right + self._wrong
        sums = np.array([np.bincount(index, part) for part in (self._levels * words, self._right, words)])
        confidence, right, counts = sums[:, sums[2] > 0]
        return confidence / counts, right / counts, counts
