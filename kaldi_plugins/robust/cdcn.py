"""Codeword-dependent cepstral normalisation: estimate the noise and the channel by EM, and remove both.

After Baumgärtner, "Kanalkompensation in der Spracherkennung", whose symbols the comments use: z is a frame,
n the noise, q the channel, c a clean mean, r what the noise adds to it, and f a posterior.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats
from kaldi_plugins.options import Options, option
from kaldi_plugins.robust.cdcn_model import CdcnModel
from kaldi_plugins.robust.cdcn_scoring import Mixture, Scorer
from kaldi_plugins.robust.space import FeatureSpace, require_bins

# A side with less posterior mass a frame has none, since the floor under the posteriors would decide its
# mean. No higher: in loud noise, the faint first posteriors of the pauses are what finds the noise.
_LEAST_MASS = 1e-20
_MOST_CACHED_SCORES = 1 << 23


@dataclass(frozen=True, kw_only=True)
class CdcnOptions(Options):
    """The options of ``apply-cdcn``."""

    iterations: int = option(10, "Number of EM iterations", low=0)
    tolerance: float = option(
        0.0, "Stop once no band of the noise or the channel moves this far, in nats; 0 never stops", low=0
    )
    init: Literal["two-stage", "mean", "zero"] = option("two-stage", "Start of the estimates")
    correct: Literal["all", "speech"] = option("all", "Components whose corrections are summed")


@dataclass(frozen=True, eq=False)
class CdcnResult:
    """One utterance's clean ``features``, its log-mel ``noise`` and ``channel`` (bins,), and, if they were
    asked for, its ``posteriors`` (frames, K)."""

    features: Floats
    noise: Floats
    channel: Floats
    posteriors: Floats | None


class _Utterance(NamedTuple):
    log_mel: Floats
    scorer: Scorer


class _Environment(NamedTuple):
    """The noise of each utterance (utterances, bins), and the channel that they share (bins,)."""

    noises: Floats
    channel: Floats


class Cdcn:
    """Maps features to those of the same speech without noise, and through the model's channel."""

    def __init__(self, model: CdcnModel, options: CdcnOptions | None = None, *, space: FeatureSpace) -> None:
        space.require_match(model.settings, model.means.shape[1])
        self._mixture, self._options, self._space = Mixture(model), options or CdcnOptions(), space

    def __call__(self, features: ArrayLike) -> Floats:
        """(frames, dim), from one utterance's features."""
        return self.compensate([features])[0].features

    def compensate(self, utterances: Sequence[ArrayLike], *, posteriors: bool = False) -> list[CdcnResult]:
        """Utterances that share a channel, such as a speaker's. Each has a noise of its own."""
        if not len(utterances):
            return []
        group = self._prepare(utterances)
        *_, (noises, channel) = self._estimates(group)
        return [self._restore(*pair, channel, posteriors) for pair in zip(group, noises, strict=True)]

    def trace(self, features: ArrayLike) -> tuple[Floats, Floats]:
        """An utterance's noise and channel at the start and after each iteration: (1 + iterations, bins)."""
        noises, channels = zip(*self._estimates(self._prepare([features])), strict=True)
        return np.concatenate(noises), np.stack(channels)

    def _prepare(self, utterances: Sequence[ArrayLike]) -> list[_Utterance]:
        bins, size = self._mixture.means.shape
        spectra = [self._space.to_log_mel(self._space.checked(features)) for features in utterances]
        for log_mel in spectra:
            require_bins(log_mel, bins)
        cache = size * sum(map(len, spectra)) <= _MOST_CACHED_SCORES
        return [_Utterance(log_mel, Scorer(self._mixture, log_mel, cache=cache)) for log_mel in spectra]

    def _estimates(self, group: list[_Utterance]) -> Iterator[_Environment]:
        options = self._options
        noises = np.zeros((len(group), len(self._mixture.means)), np.float32)
        channel = np.zeros_like(noises[0])
        if options.init != "zero":
            channel[:] = np.concatenate([log_mel for log_mel, _ in group]).mean(axis=0, dtype=np.float64)
        estimate = _Environment(noises, channel)
        yield estimate
        for iteration in range(options.iterations):
            previous = estimate
            estimate = self._step(group, previous, two_stage=iteration == 0 and options.init == "two-stage")
            yield estimate
            if options.tolerance and _distance(estimate, previous) < options.tolerance:
                return

    def _step(self, group: list[_Utterance], old: _Environment, *, two_stage: bool) -> _Environment:
        """n is the mean of z over the pauses; q is the mean of z - c - r over the speech."""
        mixture, split = self._mixture, self._mixture.num_silence
        noises, residual = old.noises.copy(), np.zeros(len(old.channel))
        speech_mass, frames = 0.0, 0
        for (log_mel, scorer), noise in zip(group, noises, strict=True):
            means = mixture.noisy_means(noise, old.channel)
            counts, pause, speech = scorer.occupancy(means, old.channel)
            if (pause_mass := pause.sum()) > _LEAST_MASS * len(log_mel):
                noise[:] = pause @ log_mel / pause_mass
            if two_stage:
                means = mixture.noisy_means(noise, old.channel)
            residual += speech @ log_mel - means[:, split:] @ counts[split:]
            speech_mass, frames = speech_mass + float(speech.sum()), frames + len(log_mel)
        if speech_mass <= _LEAST_MASS * frames:
            return _Environment(noises, old.channel)
        return _Environment(noises, (residual / speech_mass).astype(np.float32))

    def _restore(self, utterance: _Utterance, noise: Floats, channel: Floats, keep: bool) -> CdcnResult:
        """The MMSE estimate of each clean frame: z - q - the sum over k of f[k] r[k]."""
        means = self._mixture.noisy_means(noise, channel)
        first = self._mixture.num_silence if self._options.correct == "speech" else 0
        offsets = (means - self._mixture.means).T[first:]
        clean = utterance.log_mel - channel
        posteriors = np.empty((len(clean), means.shape[1]), np.float32) if keep else None
        start = 0
        for block in utterance.scorer.posteriors(means, channel):
            rows = slice(start, start := start + len(block))
            clean[rows] -= block[:, first:] @ offsets
            if posteriors is not None:
                posteriors[rows] = block
        return CdcnResult(self._space.from_log_mel(clean), noise, channel, posteriors)


def _distance(one: _Environment, other: _Environment) -> float:
    return max(np.abs(one.noises - other.noises).max(), np.abs(one.channel - other.channel).max())
