"""What CDCN and VTS share: both fit a noise and a channel to a model of clean speech, and then remove them.

The symbols are Baumgärtner's: z is a frame, n the noise, q the channel, c a clean mean, r what the noise adds
to it, and f a posterior.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats
from kaldi_plugins.robust.cdcn_model import CdcnModel
from kaldi_plugins.robust.cdcn_scoring import Mixture
from kaldi_plugins.robust.space import FeatureSpace, require_bins


@dataclass(frozen=True, eq=False)
class CdcnResult:
    """One utterance's clean ``features``, its log-mel ``noise`` and ``channel`` (bins,), and, if they were
    asked for, its ``posteriors`` (frames, K)."""

    features: Floats
    noise: Floats
    channel: Floats
    posteriors: Floats | None


class Fit(NamedTuple):
    """An utterance's n and q, the r (K, bins) to be removed, and f as (frames, K) for each block."""

    noise: Floats
    channel: Floats
    offsets: Floats
    posteriors: Iterable[Floats]

    def clean(self, log_mel: Floats, posteriors_out: Floats | None = None) -> Floats:
        """The MMSE estimate of each clean frame: z - q - the sum over k of f[k] r[k].

        Where there are fewer offsets than components, they are those of the last ones.
        """
        clean, start = log_mel - self.channel, 0
        for block in self.posteriors:
            rows = slice(start, start := start + len(block))
            clean[rows] -= block[:, -len(self.offsets) :] @ self.offsets
            if posteriors_out is not None:
                posteriors_out[rows] = block
        return clean


class Compensator(ABC):
    def __init__(self, model: CdcnModel, space: FeatureSpace) -> None:
        space.require_match(model.settings, model.means.shape[1])
        self._mixture, self._space = Mixture(model), space

    def __call__(self, features: ArrayLike) -> Floats:
        """(frames, dim), from one utterance's features."""
        return self.compensate([features])[0].features

    def of_speaker(self, utterances: Sequence[ArrayLike]) -> list[Floats]:
        """The features of ``compensate`` alone."""
        return [result.features for result in self.compensate(utterances)]

    def compensate(self, utterances: Sequence[ArrayLike], *, posteriors: bool = False) -> list[CdcnResult]:
        """Utterances that share a channel, such as a speaker's. Each has a noise of its own."""
        if not len(utterances):
            return []
        given = [self._space.checked(features) for features in utterances]
        spectra = [self._log_mel(features) for features in given]
        return [
            self._restore(*each, posteriors) for each in zip(given, spectra, self._fit(spectra), strict=True)
        ]

    @abstractmethod
    def _fit(self, spectra: list[Floats]) -> Iterator[Fit]: ...

    def _log_mel(self, given: Floats) -> Floats:
        log_mel = self._space.to_log_mel(given)
        require_bins(log_mel, len(self._mixture.means))
        return log_mel

    def _restore(self, given: Floats, log_mel: Floats, fit: Fit, keep: bool) -> CdcnResult:
        posteriors = np.empty((len(log_mel), self._mixture.means.shape[1]), np.float32) if keep else None
        features = self._space.from_log_mel(fit.clean(log_mel, posteriors), given, centred=True)
        return CdcnResult(features, fit.noise, fit.channel, posteriors)
