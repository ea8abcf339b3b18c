"""CDCN's model of clean speech: a Gaussian mixture over log-mel spectra, with pauses apart from speech."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.limits import MIN_VARIANCE
from kaldi_plugins.io.model_files import ModelFormat, Settings
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.options import option
from kaldi_plugins.robust.space import FeatureSpace
from kaldi_plugins.robust.trainer import Trainer, TrainingOptions
from kaldi_plugins.robust.vad import clean_speech_frames
from kaldi_plugins.stats.gmm import train_gmm
from kaldi_plugins.stats.sampling import Reservoir

_FORMAT = ModelFormat("cdcn", 2)
# Below the spread of any real band. Digital silence has none, and would give scores that float32 cannot hold.
_VARIANCE_FLOOR = 0.01


@dataclass(frozen=True, kw_only=True)
class CdcnTrainingOptions(TrainingOptions):
    """The options of ``train-cdcn``."""

    num_silence: int = option(50, "Number of Gaussians for the pauses", low=1)
    num_speech: int = option(200, "Number of Gaussians for the speech", low=1)


@dataclass(frozen=True, eq=False)
class CdcnModel:
    """Clean spectra less their utterance's mean. The first ``num_silence`` components are the pauses.

    ``means`` and ``variances`` have shape (K, bins), in natural-log mel power; ``weights`` has shape (K,).
    ``mean_spectrum`` (bins,) is the average of those means. Format version 1 lacks it.
    """

    means: Floats
    variances: Floats
    weights: Floats
    num_silence: int
    settings: Settings = field(default_factory=dict)
    mean_spectrum: Floats | None = None

    def __post_init__(self) -> None:
        if self.means.shape != self.variances.shape or len(self.means) != len(self.weights):
            raise InputError("its means, variances and weights do not agree in shape")
        if self.mean_spectrum is not None and self.mean_spectrum.shape != self.means.shape[1:]:
            raise InputError("its means and mean_spectrum do not agree in shape")
        if not 0 < self.num_silence < len(self.weights):
            raise InputError(
                f"num_silence is {self.num_silence}, but must be from 1 to {len(self.weights) - 1}"
            )
        if (self.variances <= 0).any() or (self.weights <= 0).any():
            raise InputError("its variances and weights must be positive")

    def save(self, name: FileName) -> None:
        arrays = {"means": self.means, "variances": self.variances, "weights": self.weights}
        if self.mean_spectrum is not None:
            arrays["mean_spectrum"] = self.mean_spectrum
        _FORMAT.save(name, {**arrays, "num_silence": self.num_silence}, self.settings)

    @classmethod
    def load(cls, name: FileName) -> "CdcnModel":
        file = _FORMAT.load(name)
        arrays = (
            file.array("means", 2),
            file.array("variances", 2, low=MIN_VARIANCE),
            file.array("weights", 1),
        )
        num_silence = int(file.array("num_silence", 0))
        mean = file.array("mean_spectrum", 1) if "mean_spectrum" in file.arrays else None
        with blame(str(name)):
            return cls(*arrays, num_silence, file.settings, mean)


def train_cdcn(
    utterances: Iterable[ArrayLike], options: CdcnTrainingOptions | None = None, *, space: FeatureSpace
) -> CdcnModel:
    """Fit the pauses and the speech of clean utterances, which are read once."""
    return CdcnTrainer(options or CdcnTrainingOptions(), space).train(utterances)


class CdcnTrainer(Trainer[CdcnModel]):
    """Train CDCN's model of pauses and speech on clean features.

    Example: kaldi-plugins train-cdcn --mfcc-config=conf/mfcc.conf scp:feats.scp cdcn.npz
    See also: apply-cdcn
    """

    def __init__(self, options: CdcnTrainingOptions, space: FeatureSpace) -> None:
        super().__init__(space, [Reservoir(options.max_frames, options.seed) for _ in range(3)])
        self._options = options

    def _rows_of(self, log_mel: Floats) -> list[Floats]:
        is_speech, mean = clean_speech_frames(log_mel), log_mel.mean(axis=0, dtype=np.float64)
        return [log_mel[~is_speech] - mean, log_mel[is_speech] - mean, mean[None]]

    def fit(self) -> CdcnModel:
        options, (pauses, speech, means) = self._options, self.samples
        sides = {"silence": (pauses, options.num_silence), "speech": (speech, options.num_speech)}
        for side, (sample, size) in sides.items():
            if len(sample.rows) < size:
                raise InputError(
                    f"{len(sample.rows)} frames of {side} are too few for --num-{side}={size}; give more data"
                )
        gmms = [train_gmm(sample.rows, size, seed=options.seed) for sample, size in sides.values()]
        counts = np.concatenate((pauses.seen * gmms[0].weights, speech.seen * gmms[1].weights))
        return CdcnModel(
            means=np.concatenate([gmm.means for gmm in gmms]),
            variances=np.concatenate([gmm.variances for gmm in gmms]).clip(min=_VARIANCE_FLOOR),
            weights=counts / counts.sum(),
            num_silence=options.num_silence,
            settings=self.settings,
            mean_spectrum=means.rows.mean(axis=0),
        )
