"""Codeword-dependent cepstral normalisation: estimate the noise and the channel by EM, and remove both.

After Baumgärtner, "Kanalkompensation in der Spracherkennung". The symbols are those of ``compensation``.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.options import Options, option
from kaldi_plugins.robust.cdcn_model import CdcnModel
from kaldi_plugins.robust.cdcn_scoring import LEAST_MASS_A_FRAME, Scorer
from kaldi_plugins.robust.compensation import CdcnResult, Compensator, Fit
from kaldi_plugins.robust.running_cdcn import RunningCdcn, Tracker
from kaldi_plugins.robust.space import FeatureSpace
from kaldi_plugins.streams import Stream, join

_MOST_CACHED_SCORES = 1 << 23
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class CdcnOptions(Options):
    """The options of ``apply-cdcn``."""

    iterations: int = option(10, "Number of EM iterations", low=0)
    tolerance: float = option(
        0.0, "Stop once no band of the noise or the channel moves this far, in nats; 0 never stops", low=0
    )
    init: Literal["two-stage", "mean", "zero"] = option("two-stage", "Start of the estimates")
    correct: Literal["all", "speech"] = option("all", "Components whose corrections are summed")
    running: bool = option(False, "Follow the noise and channel as on live input, at most 19 frames ahead")

    def __post_init__(self) -> None:
        super().__post_init__()
        defaults = CdcnOptions.iterations, CdcnOptions.tolerance, CdcnOptions.init
        if self.running and (self.iterations, self.tolerance, self.init) != defaults:
            raise InputError("--iterations, --tolerance and --init are for whole utterances, not --running")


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
        self._options, self._mean_spectrum = options or CdcnOptions(), model.mean_spectrum
        self._first_corrected = model.num_silence if self._options.correct == "speech" else 0
        if self._options.running and model.mean_spectrum is None:
            _log.warning("the model lacks its mean spectrum, so --running starts poorly; train it again")

    def stream(self) -> Stream[Floats]:
        """A new stream of frames, with the numbers of a call on all of them. It needs ``running=True``."""
        if not self._options.running:
            raise InputError("this CDCN needs the whole utterance; a stream needs --running")
        return RunningCdcn(self._tracker(), self._space)

    def compensate(self, utterances: Sequence[ArrayLike], *, posteriors: bool = False) -> list[CdcnResult]:
        """Utterances that share a channel. Running, each goes on from the estimates of the one before."""
        if not self._options.running:
            return super().compensate(utterances, posteriors=posteriors)
        tracker = self._tracker()
        return [self._follow(tracker, self._space.checked(each), posteriors) for each in utterances]

    def trace(self, features: ArrayLike) -> tuple[Floats, Floats]:
        """An utterance's noise and channel at the start and after each iteration: (1 + iterations, bins)."""
        log_mel = self._log_mel(self._space.checked(features))
        noises, channels = zip(*self._estimates(self._prepare([log_mel])), strict=True)
        return np.concatenate(noises), np.stack(channels)

    def _fit(self, spectra: list[Floats]) -> Iterator[Fit]:
        group, mixture = self._prepare(spectra), self._mixture
        *_, (noises, channel) = self._estimates(group)
        for (_, scorer), noise in zip(group, noises, strict=True):
            means = mixture.noisy_means(noise, channel)
            offsets = (means - mixture.means).T[self._first_corrected :]
            yield Fit(noise, channel, offsets, scorer.posteriors(means, channel))

    def _tracker(self) -> Tracker:
        return Tracker(self._mixture, self._mean_spectrum, self._first_corrected)

    def _follow(self, tracker: Tracker, given: Floats, keep: bool) -> CdcnResult:
        blocks: list[Floats] | None = [] if keep else None
        features = join(RunningCdcn(tracker, self._space, blocks).run([given]))
        return CdcnResult(
            features, tracker.noise, tracker.channel, np.concatenate(blocks) if blocks else None
        )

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
            if (pause_mass := pause.sum()) > LEAST_MASS_A_FRAME * len(log_mel):
                noise[:] = pause @ log_mel / pause_mass
            if two_stage:
                means = mixture.noisy_means(noise, old.channel)
            residual += speech @ log_mel - means[:, split:] @ counts[split:]
            speech_mass, frames = speech_mass + float(speech.sum()), frames + len(log_mel)
        if speech_mass <= LEAST_MASS_A_FRAME * frames:
            return _Environment(noises, old.channel)
        return _Environment(noises, (residual / speech_mass).astype(np.float32))


def _distance(one: _Environment, other: _Environment) -> float:
    return max(np.abs(one.noises - other.noises).max(), np.abs(one.channel - other.channel).max())
