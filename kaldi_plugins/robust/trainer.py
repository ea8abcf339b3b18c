"""The base of the stages' trainers: one pass draws reservoir samples of clean speech, then comes a fit."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats
from kaldi_plugins.options import Options, option
from kaldi_plugins.robust.space import FeatureSpace, require_bins
from kaldi_plugins.stats.sampling import Reservoir

Model_co = TypeVar("Model_co", covariant=True)


@dataclass(frozen=True, kw_only=True)
class TrainingOptions(Options):
    max_frames: int = option(100_000, "Train on a random sample of at most this many frames", low=1)
    seed: int = option(0, "Seed of the sample and of the first centres", low=0)


class Trainer(ABC, Generic[Model_co]):
    def __init__(self, space: FeatureSpace, samples: Sequence[Reservoir]) -> None:
        self.space, self.settings, self.samples = space, space.settings(), samples

    def train(self, utterances: Iterable[ArrayLike]) -> Model_co:
        self.sample(utterances)
        return self.fit()

    def sample(self, utterances: Iterable[ArrayLike]) -> None:
        bins = 0
        for features in utterances:
            log_mel = self.space.to_log_mel(self.space.checked(features))
            require_bins(log_mel, bins := bins or log_mel.shape[1])
            for sample, rows in zip(self.samples, self._rows_of(log_mel), strict=True):
                sample.add(rows)

    @abstractmethod
    def _rows_of(self, log_mel: Floats) -> Sequence[Floats]:
        """An utterance's rows (n, dim) for each reservoir."""

    @abstractmethod
    def fit(self) -> Model_co: ...
