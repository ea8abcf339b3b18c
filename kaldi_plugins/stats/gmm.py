"""Gaussian mixtures with diagonal covariances: scoring, the E and M steps, and splitting."""

import heapq
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kaldi_plugins.arrays import Floats, in_blocks

# Below this, float32's exp() gives denormals, which make all later arithmetic slow.
LEAST_EXPONENT = -60.0
_SPLIT_DEVIATIONS = 0.2
_LEAST_WEIGHT = 1e-7


def augment(frames: Floats) -> Floats:
    """Rows of [1, x, x**2], in which log densities and sufficient statistics are both linear."""
    dim = frames.shape[1]
    rows = np.empty((len(frames), 1 + 2 * dim), np.float32)
    rows[:, 0], rows[:, 1 : 1 + dim], rows[:, 1 + dim :] = 1, frames, frames**2
    return rows


def gaussian_projection(weights: Floats, means: Floats, variances: Floats) -> Floats:
    """The (K, 1 + 2 dim) matrix that takes an augmented frame to each component's log(weight * density)."""
    precisions = 1 / variances
    constants = np.log(weights) - 0.5 * (np.log(2 * np.pi * variances) + means**2 * precisions).sum(axis=1)
    return np.column_stack((constants, means * precisions, -0.5 * precisions)).astype(np.float32)


def normalise_scores(scores: Floats) -> Floats:
    """Turn log scores (K, frames) into posteriors, in place. Returns each frame's log-likelihood."""
    best = scores.max(axis=0)
    scores -= best
    np.exp(scores.clip(LEAST_EXPONENT, 0, out=scores), out=scores)
    total = scores.sum(axis=0)
    scores *= 1 / total
    return best + np.log(total)


@dataclass(frozen=True, eq=False)
class DiagGmm:
    """``weights`` has shape (K,); ``means`` and ``variances`` have shape (K, dim)."""

    weights: Floats
    means: Floats
    variances: Floats

    @classmethod
    def of_frames(cls, frames: Floats, variance_floor: Floats | float) -> "DiagGmm":
        """One Gaussian."""
        mean, variance = frames.mean(axis=0, dtype=np.float64), frames.var(axis=0, dtype=np.float64)
        return cls(np.ones(1), mean[None], np.maximum(variance, variance_floor)[None])

    @property
    def size(self) -> int:
        return len(self.weights)

    @property
    def dim(self) -> int:
        return self.means.shape[1]

    @cached_property
    def projection(self) -> Floats:
        return gaussian_projection(self.weights, self.means, self.variances)

    def posteriors(self, augmented: Floats) -> tuple[Floats, Floats]:
        """Posteriors (K, frames) and log-likelihoods (frames,) of frames that went through ``augment``."""
        scores = self.projection @ augmented.T
        return scores, normalise_scores(scores)

    def log_likelihoods(self, frames: Floats) -> Floats:
        """(frames,)."""
        return np.concatenate([self.posteriors(augment(block))[1] for block in in_blocks(frames)])

    def accumulate(self, frames: Floats) -> tuple[Floats, float]:
        """The E step: each component's [count, sum of x, sum of x**2], and the total log-likelihood."""
        stats, total = np.zeros((self.size, 1 + 2 * self.dim)), 0.0
        for block in in_blocks(frames):
            augmented = augment(block)
            posteriors, log_likelihoods = self.posteriors(augmented)
            stats += posteriors @ augmented
            total += float(log_likelihoods.sum(dtype=np.float64))
        return stats, total

    def maximise(self, stats: Floats, variance_floor: Floats | float, min_count: float = 3.0) -> "DiagGmm":
        """The M step. A component with under ``min_count`` frames keeps its mean and variance."""
        counts = stats[:, :1]
        if counts.sum() <= 0:
            return self
        means, squares = np.hsplit(stats[:, 1:] / np.maximum(counts, 1e-10), 2)
        seen = counts >= min_count
        weights = np.maximum(counts[:, 0] / counts.sum(), _LEAST_WEIGHT)
        return DiagGmm(
            weights / weights.sum(),
            np.where(seen, means, self.means),
            np.where(seen, np.maximum(squares - means**2, variance_floor), self.variances),
        )

    def split(self, size: int, random: "np.random.Generator") -> "DiagGmm":
        """Grow to ``size`` components, by halving the heaviest and moving the halves apart."""
        if size <= self.size:
            return self
        weights, means, variances = list(self.weights), list(self.means), list(self.variances)
        heaviest = [(-weight, index) for index, weight in enumerate(weights)]
        heapq.heapify(heaviest)
        while len(weights) < size:
            _, index = heapq.heappop(heaviest)
            step = _SPLIT_DEVIATIONS * np.sqrt(variances[index]) * random.standard_normal(self.dim)
            weights[index] /= 2
            weights.append(weights[index])
            means.append(means[index] + step)
            means[index] = means[index] - step
            variances.append(variances[index])
            for half in (index, len(weights) - 1):
                heapq.heappush(heaviest, (-weights[half], half))
        return DiagGmm(np.array(weights), np.array(means), np.array(variances))


def train_gmm(
    frames: Floats, size: int, *, iterations: int = 10, relative_floor: float = 0.01, seed: int = 0
) -> DiagGmm:
    """Fit ``size`` components by doubling, then ``iterations`` of EM.

    No variance falls below ``relative_floor`` times that of all the frames.
    """
    random = np.random.default_rng(seed)
    floor = np.maximum(relative_floor * frames.var(axis=0, dtype=np.float64), 1e-6)
    centre = frames.mean(axis=0, dtype=np.float64)
    frames = (frames - centre).astype(np.float32)  # the expanded square loses precision far from 0
    gmm = DiagGmm.of_frames(frames, floor)
    while gmm.size < size:
        gmm = gmm.split(min(size, 2 * gmm.size), random)
        for _ in range(iterations if gmm.size == size else 4):
            gmm = gmm.maximise(gmm.accumulate(frames)[0], floor)
    return DiagGmm(gmm.weights, gmm.means + centre, gmm.variances)
