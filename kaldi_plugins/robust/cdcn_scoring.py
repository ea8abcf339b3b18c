"""CDCN's E step: the clean model, moved by a noise and a channel, scored against an utterance."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kaldi_plugins import kernels
from kaldi_plugins.arrays import Floats, in_blocks
from kaldi_plugins.robust.cdcn_model import CdcnModel
from kaldi_plugins.stats.gmm import LEAST_EXPONENT, gaussian_projection

# A side with less posterior mass a frame has none, since the floor under the posteriors would decide its
# mean. No higher: in loud noise, the faint first posteriors of the pauses are what finds the noise.
LEAST_MASS_A_FRAME = 1e-20
_BLOCK_FRAMES = 512
_KERNEL_COMPONENTS = 16  # it takes this many at once
_LARGEST_LOG_POWER = 80.0  # float32 holds the sum of two such powers


class Mixture:
    """What the scoring needs of a model, computed once. Matrices over components are (bins, K)."""

    def __init__(self, model: CdcnModel) -> None:
        self.num_silence = model.num_silence
        self.means = np.ascontiguousarray(model.means.T, np.float32)
        self.precisions = np.ascontiguousarray(1 / model.variances.T, np.float32)
        self._power = _power(self.means)
        at_origin = gaussian_projection(model.weights, np.zeros_like(model.means), model.variances)
        self.constants, self.square_terms = at_origin[:, 0].copy(), at_origin[:, -len(self.means) :].copy()

    @cached_property
    def padded(self) -> tuple[Floats, Floats, Floats]:
        """For the kernel, with components of no weight added: square terms, constants, and the two sides."""
        size = len(self.constants)
        extra, index = -size % _KERNEL_COMPONENTS, np.arange(size)
        sides = np.array([index < self.num_silence, index >= self.num_silence], np.float32)
        squares, sides = (np.pad(rows, [(0, 0), (0, extra)]) for rows in (self.square_terms.T, sides))
        return (
            np.ascontiguousarray(squares),
            np.pad(self.constants, (0, extra), constant_values=-np.inf),
            sides,
        )

    def noisy_means(self, noise: Floats, channel: Floats) -> Floats:
        """c + r, with r = ln(1 + exp(n - q - c)): the means in noise, as they are before the channel."""
        return np.log(self._power + _power(noise - channel)[:, None])


class Occupancy(NamedTuple):
    """Sums of the posteriors: ``components`` (K,) over the frames; the others (frames,) over one side."""

    components: Floats
    pause: Floats
    speech: Floats


class Scorer(ABC):
    """One utterance. With ``cache``, it keeps the part of each score that no iteration changes."""

    def __init__(self, mixture: Mixture, log_mel: Floats, cache: bool) -> None:
        self._mixture = mixture
        self._centre = log_mel.mean(axis=0)  # the expanded square loses precision far from 0
        self._blocks = [self._lay_out(block - self._centre) for block in in_blocks(log_mel, _BLOCK_FRAMES)]
        self._cached = [self._square_terms(block) for block in self._blocks] if cache else None

    @staticmethod
    def of(mixture: Mixture, log_mel: Floats, *, cache: bool) -> "Scorer":
        return (_KernelScorer if kernels.variant() else _NumpyScorer)(mixture, log_mel, cache)

    def occupancy(self, noisy_means: Floats, channel: Floats) -> Occupancy:
        parts = list(self._occupancies(noisy_means, channel))
        if len(parts) == 1:
            return parts[0]
        components, pauses, speeches = zip(*parts, strict=True)
        return Occupancy(np.sum(components, axis=0), np.concatenate(pauses), np.concatenate(speeches))

    @abstractmethod
    def posteriors(self, noisy_means: Floats, channel: Floats) -> Iterator[Floats]:
        """(frames, K), for each block of frames."""

    @abstractmethod
    def _occupancies(self, noisy_means: Floats, channel: Floats) -> Iterator[Occupancy]: ...

    @abstractmethod
    def _lay_out(self, frames: Floats) -> Floats: ...

    @abstractmethod
    def _square_terms(self, block: Floats) -> Floats: ...

    def _with_square_terms(self) -> Iterator[tuple[Floats, Floats]]:
        return zip(self._blocks, self._cached or map(self._square_terms, self._blocks), strict=True)


class _NumpyScorer(Scorer):
    """Arrays hold the components or the frames along their last axis, so that NumPy's inner loops are long,
    and posteriors are never normalised where a vector can take the factor instead."""

    def posteriors(self, noisy_means: Floats, channel: Floats) -> Iterator[Floats]:
        for joint in self._joint(noisy_means, channel):
            joint *= 1 / (np.ones(len(joint), np.float32) @ joint)
            yield joint.T

    def _occupancies(self, noisy_means: Floats, channel: Floats) -> Iterator[Occupancy]:
        split, ones = self._mixture.num_silence, np.ones(noisy_means.shape[1], np.float32)
        for joint in self._joint(noisy_means, channel):
            pause, speech = ones[:split] @ joint[:split], ones[split:] @ joint[split:]
            scale = 1 / (pause + speech)
            yield Occupancy(joint @ scale, pause * scale, speech * scale)

    def _joint(self, noisy_means: Floats, channel: Floats) -> Iterator[Floats]:
        """P[k] N(z[i]; c[k] + r[k] + q, C[k]) over each frame's largest, as (K, frames) for each block."""
        means = noisy_means + (channel - self._centre).astype(np.float32)[:, None]
        linear = np.empty((1 + len(means), means.shape[1]), np.float32)
        np.multiply(means, self._mixture.precisions, out=linear[1:])
        linear[0] = self._mixture.constants - 0.5 * np.einsum("dk,dk->k", means, linear[1:])
        for block, square_terms in self._with_square_terms():
            scores = linear.T @ block
            scores += square_terms
            scores -= scores.max(axis=0)
            yield np.exp(scores.clip(LEAST_EXPONENT, 0, out=scores), out=scores)

    def _lay_out(self, frames: Floats) -> Floats:
        block = np.ones((1 + frames.shape[1], len(frames)), np.float32)
        block[1:] = frames.T
        return block

    def _square_terms(self, block: Floats) -> Floats:
        return self._mixture.square_terms @ block[1:] ** 2


class _KernelScorer(Scorer):
    def posteriors(self, noisy_means: Floats, channel: Floats) -> Iterator[Floats]:
        for block, square_terms in self._with_square_terms():
            posteriors = np.empty_like(square_terms)
            self._expect(block, square_terms, noisy_means, channel, posteriors)
            yield posteriors[:, : noisy_means.shape[1]]

    def _occupancies(self, noisy_means: Floats, channel: Floats) -> Iterator[Occupancy]:
        return (self._expect(*pair, noisy_means, channel, None) for pair in self._with_square_terms())

    def _expect(
        self, block: Floats, square_terms: Floats, means: Floats, channel: Floats, posteriors: Floats | None
    ) -> Occupancy:
        (_, constants, sides), size = self._mixture.padded, means.shape[1]
        counts, by_side = np.empty_like(constants), np.empty((2, len(block)), np.float32)
        shift = (channel - self._centre).astype(np.float32, copy=False)
        model = size, len(counts), means, shift, self._mixture.precisions, constants, sides
        kernels.call("cdcn_expect", block, *block.shape, *model, square_terms, counts, by_side, posteriors)
        return Occupancy(counts[:size], by_side[0], by_side[1])

    def _lay_out(self, frames: Floats) -> Floats:
        return np.ascontiguousarray(frames, np.float32)

    def _square_terms(self, block: Floats) -> Floats:
        return block**2 @ self._mixture.padded[0]


def _power(log_power: Floats) -> Floats:
    return np.exp(np.minimum(np.maximum(log_power, LEAST_EXPONENT), _LARGEST_LOG_POWER), dtype=np.float32)
