"""CDCN's E step: the clean model, moved by a noise and a channel, scored against an utterance.

This is where the time goes. Arrays hold the components or the frames along their last axis, so that NumPy's
inner loops are long, and posteriors are never normalised where a vector can take the factor instead.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.robust.cdcn_model import CdcnModel
from kaldi_plugins.stats.gmm import LEAST_EXPONENT, gaussian_projection

_BLOCK_FRAMES = 512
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

    def noisy_means(self, noise: Floats, channel: Floats) -> Floats:
        """c + r, with r = ln(1 + exp(n - q - c)): the means in noise, as they are before the channel."""
        return np.log(self._power + _power(noise - channel)[:, None])


class Occupancy(NamedTuple):
    """Sums of the posteriors: ``components`` (K,) over the frames; the others (frames,) over one side."""

    components: Floats
    pause: Floats
    speech: Floats


class Scorer:
    """One utterance. With ``cache``, it keeps the part of each score that no iteration changes."""

    def __init__(self, mixture: Mixture, log_mel: Floats, *, cache: bool) -> None:
        self._mixture = mixture
        self._centre = log_mel.mean(axis=0)  # the expanded square loses precision far from 0
        self._blocks = []
        for start in range(0, len(log_mel), _BLOCK_FRAMES):
            frames = log_mel[start : start + _BLOCK_FRAMES]
            block = np.ones((1 + frames.shape[1], len(frames)), np.float32)
            block[1:] = (frames - self._centre).T
            self._blocks.append(block)
        self._cached = [self._square_terms(block) for block in self._blocks] if cache else None

    def occupancy(self, noisy_means: Floats, channel: Floats) -> Occupancy:
        split, ones = self._mixture.num_silence, np.ones(noisy_means.shape[1], np.float32)
        parts = []
        for joint in self._joint(noisy_means, channel):
            pause, speech = ones[:split] @ joint[:split], ones[split:] @ joint[split:]
            scale = 1 / (pause + speech)
            parts.append(Occupancy(joint @ scale, pause * scale, speech * scale))
        if len(parts) == 1:
            return parts[0]
        components, pauses, speeches = zip(*parts, strict=True)
        return Occupancy(np.sum(components, axis=0), np.concatenate(pauses), np.concatenate(speeches))

    def posteriors(self, noisy_means: Floats, channel: Floats) -> Iterator[Floats]:
        """(frames, K), for each block of frames."""
        for joint in self._joint(noisy_means, channel):
            joint *= 1 / (np.ones(len(joint), np.float32) @ joint)
            yield joint.T

    def _joint(self, noisy_means: Floats, channel: Floats) -> Iterator[Floats]:
        """P[k] N(z[i]; c[k] + r[k] + q, C[k]) over each frame's largest, as (K, frames) for each block."""
        means = noisy_means + (channel - self._centre).astype(np.float32)[:, None]
        linear = np.empty((1 + len(means), means.shape[1]), np.float32)
        np.multiply(means, self._mixture.precisions, out=linear[1:])
        linear[0] = self._mixture.constants - 0.5 * np.einsum("dk,dk->k", means, linear[1:])
        for index, block in enumerate(self._blocks):
            scores = linear.T @ block
            scores += self._cached[index] if self._cached else self._square_terms(block)
            scores -= scores.max(axis=0)
            yield np.exp(scores.clip(LEAST_EXPONENT, 0, out=scores), out=scores)

    def _square_terms(self, block: Floats) -> Floats:
        return self._mixture.square_terms @ block[1:] ** 2


def _power(log_power: Floats) -> Floats:
    return np.exp(np.minimum(np.maximum(log_power, LEAST_EXPONENT), _LARGEST_LOG_POWER), dtype=np.float32)
