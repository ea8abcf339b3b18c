"""Maximum-likelihood linear regression (MLLR) of a model's means, with a regression-class tree."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.asr.statistics import TrainingStats
from kaldi_plugins.errors import InputError
from kaldi_plugins.options import Options, option
from kaldi_plugins.stats.kmeans import kmeans

# Holds a transform at the identity in directions that the means of its class do not span.
_RIDGE = 1e-6


@dataclass(frozen=True, kw_only=True)
class MllrOptions(Options):
    regression_classes: int = option(32, "Most leaves of the regression-class tree", low=1, high=4096)
    min_count: float = option(1000.0, "Least frames for a node below the root to get a transform", low=0)
    prior_frames: float = option(200.0, "Weight of the parent's transform, in frames; 0 is plain MLLR", low=0)
    variance_frames: float = option(
        0.0, "Adapt the variances too, with the old ones as this many pseudo-counts; 0 keeps them", low=0
    )


class Node(NamedTuple):
    parent: int
    """An index into the tree's list, or -1 at the root."""
    gaussians: Ints


class Mllr:
    """Adapts one model to any number of speakers or conditions."""

    def __init__(self, model: AcousticModel, options: MllrOptions | None = None) -> None:
        self._model, self._options = model, options or MllrOptions()
        self._means = np.concatenate([gmm.means for gmm in model.gmms]).astype(np.float64)
        self._variances = np.concatenate([gmm.variances for gmm in model.gmms])
        self._precisions = 1 / self._variances.astype(np.float64)
        points = self._means * np.sqrt(self._precisions.mean(axis=0))
        self.tree = regression_tree(points, self._options.regression_classes)

    def adapt(self, stats: Floats) -> AcousticModel:
        """From ``mllr_stats``, which add up over utterances.

        Each Gaussian takes the transform of the lowest node above it that has enough frames.
        """
        options, means = self._options, self._means.copy()
        counts, (sums, squares) = stats[:, 0], np.hsplit(stats[:, 1:], 2)
        for parent, members in self.tree:
            if parent < 0 or counts[members].sum() >= options.min_count:
                # The prior is pseudo-counts at the means as the parent's transform left them.
                prior = options.prior_frames / len(members)
                means[members] = regress(
                    self._means[members],
                    self._precisions[members],
                    counts[members] + prior,
                    sums[members] + prior * means[members],
                )
        variances = self._variances
        if prior := options.variance_frames:
            scatter = np.maximum(squares - 2 * sums * means + counts[:, None] * means**2, 0)
            variances = (scatter + prior * variances) / (counts[:, None] + prior)
        starts = np.cumsum([gmm.size for gmm in self._model.gmms])[:-1]
        parts = zip(self._model.gmms, np.split(means, starts), np.split(variances, starts), strict=True)
        gmms = [replace(gmm, means=mean, variances=variance) for gmm, mean, variance in parts]
        return replace(self._model, gmms=gmms)


def mllr_stats(model: AcousticModel, features: ArrayLike, alignment: Ints) -> Floats:
    """Each Gaussian's count, sums and squares (Gaussians, 1 + 2 dim), given each frame's transition-id."""
    frames = model.frames_of(features)
    if len(alignment) != len(frames):
        raise InputError(f"it has {len(frames)} frames, but its alignment has {len(alignment)}")
    if not 0 < alignment.min() <= alignment.max() <= model.transitions.num_transition_ids:
        raise InputError("its alignment has transition-ids that the model lacks; was it made with another?")
    return TrainingStats.gather(model, frames, alignment).gaussians


def regress(means: Floats, precisions: Floats, counts: Floats, sums: Floats) -> Floats:
    """The means (Gaussians, dim) under the transform A mean + b that makes the frames most likely.

    With diagonal covariances, each dimension is a weighted least-squares fit of its own.
    """
    extended = np.column_stack((np.ones(len(means)), means - means.mean(axis=0)))
    weights, pulls = counts[:, None] * precisions, (sums - counts[:, None] * means) * precisions
    gram = np.array([extended.T * column @ extended for column in weights.T])
    identity = np.eye(extended.shape[1])
    gram += _RIDGE * (gram * identity + identity)
    return means + extended @ np.linalg.solve(gram, (pulls.T @ extended)[:, :, None])[:, :, 0].T


def regression_tree(points: Floats, leaves: int) -> list[Node]:
    """The largest leaf is halved by k-means, again and again. Parents come before their children."""
    nodes, unsplit = [Node(-1, np.arange(len(points)))], [0]
    while unsplit and len(nodes) < 2 * leaves - 1:
        index = max(unsplit, key=lambda index: len(nodes[index].gaussians))
        unsplit.remove(index)
        members = nodes[index].gaussians
        if len(members) > 1 and np.ptp(sides := kmeans(points[members], 2)[1]):
            unsplit += [len(nodes), len(nodes) + 1]
            nodes += [Node(index, members[sides == side]) for side in (0, 1)]
    return nodes
