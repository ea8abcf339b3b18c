"""Kopp's method: for each word, the fraction of right ones in each bin of its normalised score."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from kaldi_plugins.arrays import Bools, Floats, Ints
from kaldi_plugins.options import Options, option


@dataclass(frozen=True, kw_only=True)
class HistogramOptions(Options):
    bins: int = option(4, "Number of bins in each histogram", low=1, high=1000)
    binning: Literal["equal-count", "equal-width"] = option("equal-count", "How scores are split into bins")
    min_examples: int = option(10, "Least examples for a word to get a histogram of its own", low=1)
    smoothing: float = option(5.0, "Pseudo-counts in each bin, right at the overall rate; Kopp has 0", low=0)


@dataclass(frozen=True, eq=False)
class Histograms:
    """Words are numbered from 1. Number 0 is any other word, and has the pooled histogram."""

    edges: Floats
    """Between the bins: (words, bins - 1). The outer bins are open."""
    shares: Floats
    """(words, bins)."""

    @classmethod
    def fit(
        cls, words: Ints, scores: Floats, is_right: Bools, num_words: int, options: HistogramOptions
    ) -> "Histograms":
        def histogram(members: Ints | slice) -> tuple[Floats, Floats]:
            edges = _edges(scores[members], options)
            bins = np.searchsorted(edges, scores[members])
            right, total = (np.bincount(bins, w, options.bins) for w in (is_right[members], None))
            smoothing = np.where(total > 0, options.smoothing, 1)  # an empty bin has the overall rate
            return edges, (right + smoothing * overall) / (total + smoothing)

        overall, pooled = is_right.mean(), slice(None)
        groups = np.split(np.argsort(words), np.cumsum(np.bincount(words, minlength=num_words))[:-1])
        rows = [histogram(pooled)]
        rows += [histogram(own) if len(own) >= options.min_examples else rows[0] for own in groups[1:]]
        return cls(*map(np.array, zip(*rows, strict=True)))

    def __call__(self, words: Ints, scores: Floats) -> Floats:
        return self.shares[words, (self.edges[words] < scores[:, None]).sum(axis=1)]


def _edges(scores: Floats, options: HistogramOptions) -> Floats:
    steps = np.arange(1, options.bins) / options.bins
    if options.binning == "equal-count":
        return np.quantile(scores, steps)
    return scores.min() + steps * np.ptp(scores)
