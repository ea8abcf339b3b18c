"""Codeword-dependent cepstral normalisation: estimate the noise and the channel by EM, and remove both.

After Baumgärtner, "Kanalkompensation in der Spracherkennung". The symbols are those of ``compensation``.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats
from kaldi_plugins.options import Options, option
from kaldi_plugins.robust.cdcn_model import CdcnModel
from kaldi_plugins.robust.cdcn_scoring import Scorer
from kaldi_plugins.robust.compensation import Compensator, Fit
from kaldi_plugins.robust.space import FeatureSpace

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


class _Utterance(NamedTuple):
    log_mel: Floats
    scorer: Scorer


class _Environment(NamedTuple):
    """The noise of each utterance (utterances, bins), and the channel that they share (bins,)."""

    noises: Floats
    channel: Floats


class Cdcn(Compensator):
    """Maps features to those of the same speech without noise, and through the model's channel."""

    def __init__(self, model: CdcnModel, options: CdcnOptions | None = None, *, space: FeatureSpace) -> None:
        super().__init__(model, space)
        self._options = options or CdcnOptions()

    def trace(self, features: ArrayLike) -> tuple[Floats, Floats]:
        """An utterance's noise and channel at the start and after each iteration: (1 + iterations, bins)."""
        log_mel = self._log_mel(self._space.checked(features))
        noises, channels = zip(*self._estimates(self._prepare([log_mel])), strict=True)
        return np.concatenate(noises), np.stack(channels)

    def _fit(self, spectra: list[Floats]) -> Iterator[Fit]:
        group, mixture = self._prepare(spectra), self._mixture
        *_, (noises, channel) = self._estimates(group)
        first = mixture.num_silence if self._options.correct == "speech" else 0
        for (_, scorer), noise in zip(group, noises, strict=True):
            means = mixture.noisy_means(noise, channel)
            yield Fit(noise, channel, (means - mixture.means).T[first:], scorer.posteriors(means, channel))

    def _prepare(self, spectra: list[Floats]) -> list[_Utterance]:
        cache = self._mixture.means.shape[1] * sum(map(len, spectra)) <= _MOST_CACHED_SCORES
        return [_Utterance(log_mel, Scorer.of(self._mixture, log_mel, cache=cache)) for log_mel in spectra]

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


def _distance(one: _Environment, other: _Environment) -> float:
    return max(np.abs(one.noises - other.noises).max(), np.abs(one.channel - other.channel).max())
