"""Logistic regression on a word's measures, with an offset for each word."""

from dataclasses import dataclass

import numpy as np

from kaldi_plugins.arrays import Bools, Floats, Ints

# Precisions of the Gaussian priors: on the weights of the standardised measures, and on the words' offsets.
_WEIGHT_PRECISION = 10.0
_OFFSET_PRECISION = 1.0
_ROUNDING = 1e-4
"""A measure that varies less is constant, as is the cost of a word in a word loop, and gets no weight."""


@dataclass(frozen=True, eq=False)
class Regression:
    """Words are numbered from 1. Number 0 is any other word."""

    bounds: Floats
    """(2, measures): the range seen in training, beyond which a measure counts no further."""
    weights: Floats
    offsets: Floats
    """The log odds of each word when its measures are 0."""

    @classmethod
    def fit(cls, words: Ints, measures: Floats, is_right: Bools, num_words: int) -> "Regression":
        """The most probable parameters. The prior keeps a rare word's offset near the common one."""
        from scipy.optimize import minimize

        mean, spread = measures.mean(axis=0), measures.std(axis=0)
        spread[spread < _ROUNDING] = np.inf
        standard, dim = (measures - mean) / spread, measures.shape[1]
        precisions = np.repeat([0, _WEIGHT_PRECISION, _OFFSET_PRECISION], [1, dim, num_words])

        def cost(parameters: Floats) -> tuple[float, Floats]:
            common, weights, offsets = np.split(parameters, [1, 1 + dim])
            odds = common + standard @ weights + offsets[words]
            errors = _sigmoid(odds) - is_right
            gradient = np.concatenate(
                ([errors.sum()], errors @ standard, np.bincount(words, errors, num_words))
            )
            surprise = np.logaddexp(0, np.where(is_right, -odds, odds)).sum()
            return surprise + precisions @ parameters**2 / 2, gradient + precisions * parameters

        best = minimize(cost, np.zeros(len(precisions)), jac=True, method="L-BFGS-B", tol=1e-12).x
        common, weights, offsets = np.split(best, [1, 1 + dim])
        bounds = np.array([measures.min(axis=0), measures.max(axis=0)])
        return cls(bounds, weights / spread, offsets + common - mean / spread @ weights)

    def __call__(self, words: Ints, measures: Floats) -> Floats:
        return _sigmoid(measures.clip(*self.bounds) @ self.weights + self.offsets[words])


def _sigmoid(odds: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(odds / 2)
