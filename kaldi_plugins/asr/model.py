"""The acoustic model: a transition model, and a GMM for each pdf."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins import kernels
from kaldi_plugins.arrays import Floats, Ints, as_features, in_blocks
from kaldi_plugins.asr.pipeline import Deltas, Lda, expand
from kaldi_plugins.asr.transitions import TransitionModel
from kaldi_plugins.stats.gmm import LEAST_EXPONENT, DiagGmm, augment

# Scores of a block of frames: few enough to stay in the cache, enough for the matrix product to pay.
_BLOCK_SCORES = 1 << 18
_KERNEL_GAUSSIANS = 6  # it takes this many at once


@dataclass(frozen=True, eq=False)
class AcousticModel:
    transitions: TransitionModel
    gmms: Sequence[DiagGmm]
    expansion: Deltas | Lda | None = None
    """What makes its frames from static features. If None, as many deltas as its dimension asks for."""

    @property
    def dim(self) -> int:
        return self.gmms[0].dim

    @property
    def num_gaussians(self) -> int:
        return sum(gmm.size for gmm in self.gmms)

    def frames_of(self, features: ArrayLike) -> Floats:
        """Features as the model scores them: expanded, unless they have its dimension already."""
        frames = as_features(features)
        return frames if frames.shape[1] == self.dim else expand(frames, self.expansion, self.dim)

    def log_likelihoods(self, features: ArrayLike) -> Floats:
        """(frames, pdfs)."""
        return self._scorer(self.frames_of(features))

    def log_likelihoods_of(self, pdfs: Ints, features: ArrayLike) -> Floats:
        """The same, for a search that meets only these pdfs. The other columns mean nothing."""
        if not isinstance(self._scorer, _KernelScorer):  # layers take longer to build than to use
            return self.log_likelihoods(features)
        frames = self.frames_of(features)
        scores = np.zeros((len(self.gmms), len(frames)), np.float32).T
        scores[:, pdfs] = _KernelScorer([self.gmms[pdf] for pdf in pdfs])(frames)
        return scores

    @cached_property
    def _scorer(self) -> "_KernelScorer | _LayeredScorer":
        # Without AVX2, the kernel is slower than BLAS.
        return (_KernelScorer if kernels.variant() == "avx2" else _LayeredScorer)(self.gmms)


class _KernelScorer:
    def __init__(self, gmms: Sequence[DiagGmm]) -> None:
        self._sizes = np.array([gmm.size for gmm in gmms], np.int32)
        rows = np.concatenate([gmm.projection for gmm in gmms])
        rows = np.pad(rows, [(0, -len(rows) % _KERNEL_GAUSSIANS), (0, 0)])
        self._panels = rows.reshape(-1, _KERNEL_GAUSSIANS, rows.shape[1]).transpose(0, 2, 1).copy()

    def __call__(self, frames: Floats) -> Floats:
        panels, sizes = self._panels, self._sizes
        assert panels.shape[1] == 1 + 2 * frames.shape[1]
        frames, scores = (
            np.ascontiguousarray(frames, np.float32),
            np.empty((len(sizes), len(frames)), np.float32),
        )
        kernels.call("score_gmms", frames, *frames.shape, panels, len(panels), sizes, len(sizes), scores)
        return scores.T


class _LayeredScorer:
    """Scores all Gaussians in one matrix product.

    The GMMs are ranked by size, and layer k holds the k-th Gaussian of each that has one. Each layer then
    lines up with the top of the first, and summing within GMMs of uneven size needs only slices.
    """

    def __init__(self, gmms: Sequence[DiagGmm]) -> None:
        sizes = np.array([gmm.size for gmm in gmms])
        self._rank = np.argsort(np.argsort(-sizes, kind="stable"))
        layer = np.concatenate([np.arange(size) for size in sizes])
        order = np.lexsort((np.repeat(self._rank, sizes), layer))
        self._projection = np.concatenate([gmm.projection for gmm in gmms])[order]
        ends = np.cumsum(np.bincount(layer)).tolist()
        self._layers = list(map(slice, [0, *ends], ends))

    def __call__(self, frames: Floats) -> Floats:
        step = max(64, _BLOCK_SCORES // len(self._projection))
        scores = np.empty((len(self._rank), len(frames)), np.float32).T
        for block, own in zip(in_blocks(frames, step), in_blocks(scores, step), strict=True):
            own[:] = self._score(block)[self._rank].T
        return scores

    def _score(self, frames: Floats) -> Floats:
        scores = self._projection @ augment(frames).T
        first, *rest = layers = [scores[layer] for layer in self._layers]
        if not rest:
            return first
        best = first.copy()
        for layer in rest:
            np.maximum(best[: len(layer)], layer, out=best[: len(layer)])
        for layer in layers:
            layer -= best[: len(layer)]
        np.exp(scores.clip(LEAST_EXPONENT, 0, out=scores), out=scores)
        for layer in rest:
            first[: len(layer)] += layer
        best += np.log(first)
        return best
