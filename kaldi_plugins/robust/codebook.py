"""A codebook of clean speech spectra, which stands in for the statistics of an utterance."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.model_files import ModelFormat, Settings
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.options import option
from kaldi_plugins.robust.noise import noise_offset
from kaldi_plugins.robust.space import FeatureSpace
from kaldi_plugins.robust.trainer import Trainer, TrainingOptions
from kaldi_plugins.robust.vad import clean_speech_frames
from kaldi_plugins.stats.kmeans import kmeans
from kaldi_plugins.stats.sampling import Reservoir

_FORMAT = ModelFormat("codebook", 1)
_LEAST_RELATIVE_POWER = 1e-30
_LEAST_SPEECH_SHARE = 0.01


@dataclass(frozen=True, kw_only=True)
class CodebookOptions(TrainingOptions):
    """The options of ``train-codebook``."""

    size: int = option(16, "Number of codewords", low=1)
    speech_only: bool = option(True, "Leave out the pauses")
    weighted: bool = option(True, "Weight each codeword by its share of the frames; if false, equally")
    domain: Literal["log", "linear"] = option("log", "Cluster the log-mel spectra, or the mel power")


@dataclass(frozen=True, eq=False)
class Codebook:
    """``means`` (M, bins) is natural-log mel power; ``weights`` (M,) sums to 1."""

    means: Floats
    weights: Floats
    settings: Settings = field(default_factory=dict)

    def with_noise(self, noise: Floats) -> "Codebook":
        """The M x P codewords that result from adding the power of each noise spectrum (P, bins) to each."""
        clean = self.means.astype(np.float32)[:, None]
        noisy = clean + noise_offset(noise - clean)
        weights = np.repeat(self.weights / len(noise), len(noise))
        return Codebook(noisy.reshape(len(weights), -1), weights, self.settings)

    def at_level_of(self, log_mel: Floats, noise: Floats) -> "Codebook":
        """The codewords, scaled to be as loud as the speech of an utterance with those spectra of noise."""
        energies = _energies(log_mel)
        if len(noise):
            energies = np.maximum(energies - _energies(noise).mean(), _LEAST_SPEECH_SHARE * energies)
        gain = _loudness(energies, np.ones(len(energies))) - _loudness(_energies(self.means), self.weights)
        return Codebook(self.means + np.float32(gain), self.weights, self.settings)

    def save(self, name: FileName) -> None:
        _FORMAT.save(name, {"means": self.means, "weights": self.weights}, self.settings)

    @classmethod
    def load(cls, name: FileName) -> "Codebook":
        file = _FORMAT.load(name)
        means, weights = file.array("means", 2), file.array("weights", 1)
        if len(means) != len(weights) or (weights < 0).any() or not np.isclose(weights.sum(), 1):
            raise InputError(f"{name}: it needs a weight for each codeword, and they must sum to 1")
        return cls(means, weights, file.settings)


def train_codebook(
    utterances: Iterable[ArrayLike], options: CodebookOptions | None = None, *, space: FeatureSpace
) -> Codebook:
    """Cluster the frames of clean utterances, which are read once."""
    return CodebookTrainer(options or CodebookOptions(), space).train(utterances)


class CodebookTrainer(Trainer[Codebook]):
    """Cluster clean speech into a codebook, for the codebook and associative normalisations.

    Example: kaldi-plugins train-codebook --mfcc-config=conf/mfcc.conf scp:feats.scp codebook.npz
    See also: apply-cepstral-norm
    """

    def __init__(self, options: CodebookOptions, space: FeatureSpace) -> None:
        super().__init__(space, [Reservoir(options.max_frames, options.seed)])
        self._options = options

    def _rows_of(self, log_mel: Floats) -> list[Floats]:
        return [log_mel[clean_speech_frames(log_mel)] if self._options.speech_only else log_mel]

    def fit(self) -> Codebook:
        options, frames = self._options, self.samples[0].rows
        if len(frames) < options.size:
            kind = "speech frames" if options.speech_only else "frames"
            raise InputError(f"{len(frames)} {kind} are too few for --size={options.size}; give more speech")
        if options.domain == "log":
            means, labels = kmeans(frames, options.size, seed=options.seed)
        else:
            peak = float(frames.max())
            power, labels = kmeans(np.exp(frames - peak, dtype=np.float64), options.size, seed=options.seed)
            means = peak + np.log(np.maximum(power, _LEAST_RELATIVE_POWER))
        counts = np.bincount(labels, minlength=options.size) if options.weighted else np.ones(options.size)
        return Codebook(means.astype(np.float32), counts / counts.sum(), self.settings)


def _energies(log_mel: Floats) -> Floats:
    return np.exp(log_mel, dtype=np.float64).sum(axis=1)


def _loudness(energies: Floats, weights: Floats) -> float:
    """The log of the mean energy, with each frame weighted by its own, so that pauses do not count."""
    return float(np.log(weights @ energies**2 / (weights @ energies)))
