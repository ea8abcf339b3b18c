"""A trained segmenter, and its file."""

import typing
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.model_files import ModelFile, ModelFormat
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.segment.classes import BASE_CLASSES, KINDS, SPEECH_KINDS, BaseClass, Partition
from kaldi_plugins.segment.features import Measures, Variant, analysis_rate, expand, measure
from kaldi_plugins.stats.gmm import DiagGmm

GMM_FORMAT = ModelFormat("segmenter", 1)
_GMM_ARRAYS = {"weights": 1, "means": 2, "variances": 2}
# No one frame may count more against a class: sounds unlike all training data give wild likelihood ratios.
_WORST_FRAME = -6.0


@dataclass(frozen=True, eq=False)
class SoundClass:
    name: str
    kind: str
    """What most of its training frames were: one of ``classes.KINDS``."""
    gmm: DiagGmm
    prior: float

    @property
    def is_speech(self) -> bool:
        return self.kind in SPEECH_KINDS


@dataclass(frozen=True, eq=False)
class Segmenter:
    """A model from ``train_segmenter``. Only ``save`` and ``load`` are public."""

    sample_frequency: int
    variant: Variant
    mean: Floats
    lda: Floats
    partition: Partition
    classes: Sequence[SoundClass]
    """Those of the partition's classes that had training data."""
    bigram: Floats
    """The probability of each class (column) after each other (row)."""
    merged: str = ""
    """Groups of classes that get confused, as in ``A1+A2,A5+A6``."""

    @property
    def names(self) -> list[str]:
        return [sound.name for sound in self.classes]

    @property
    def kinds(self) -> dict[str, str]:
        return {sound.name: sound.kind for sound in self.classes}

    def class_of(self, base: BaseClass) -> str:
        return self.partition.class_of[base]

    def project(self, measures: Measures) -> Floats:
        return ((expand(measures, self.variant) - self.mean) @ self.lda).astype(np.float32)

    def scores(self, features: Floats) -> Floats:
        """Log-likelihoods (frames, classes) of projected features, less that of each frame's best class."""
        scores = np.column_stack([sound.gmm.log_likelihoods(features) for sound in self.classes])
        return np.maximum(scores - scores.max(axis=1, keepdims=True), _WORST_FRAME)

    def best_speech_class(self, scores: Floats) -> int:
        totals = scores.sum(axis=0, dtype=np.float64) + np.log([sound.prior for sound in self.classes])
        return int(np.where([sound.is_speech for sound in self.classes], totals, -np.inf).argmax())

    def save(self, name: FileName) -> None:
        gmms = [sound.gmm for sound in self.classes]
        arrays: dict[str, ArrayLike] = {
            **{key: np.concatenate([vars(gmm)[key] for gmm in gmms]) for key in _GMM_ARRAYS},
            "sizes": [gmm.size for gmm in gmms],
            "names": self.names,
            "kinds": [sound.kind for sound in self.classes],
            "priors": [sound.prior for sound in self.classes],
            "bigram": self.bigram,
            "mean": self.mean,
            "lda": self.lda,
            "class_of_base": [self.partition.class_of[base] for base in BASE_CLASSES],
            "description": self.partition.description,
            "merged": self.merged,
        }
        GMM_FORMAT.save(name, arrays, {"sample_frequency": self.sample_frequency, "features": self.variant})

    @classmethod
    def load(cls, name: FileName) -> "Segmenter":
        return cls.from_file(GMM_FORMAT.load(name))

    @classmethod
    def from_file(cls, file: ModelFile) -> "Segmenter":
        try:
            edges = file.array("sizes", 1).cumsum()[:-1]
            parts = [np.split(file.array(key, ndim), edges) for key, ndim in _GMM_ARRAYS.items()]
            names, kinds, priors = (
                file.text("names", 1),
                file.text("kinds", 1),
                file.array("priors", 1).tolist(),
            )
            class_of = dict(zip(BASE_CLASSES, file.text("class_of_base", 1), strict=True))
            model = cls(
                int(file.settings["sample_frequency"]),
                file.settings["features"],
                file.array("mean", 1),
                file.array("lda", 2),
                Partition(class_of, file.text("description", 0)),
                [SoundClass(*row) for row in zip(names, kinds, map(DiagGmm, *parts), priors, strict=True)],
                file.array("bigram", 2),
                file.text("merged", 0),
            )
            if model._is_sound():
                return model
        except (KeyError, TypeError, ValueError, FloatingPointError):
            pass
        raise InputError(
            f"{file.name}: the model's arrays are missing or do not fit together; train it again"
        )

    def _is_sound(self) -> bool:
        rate = analysis_rate(self.sample_frequency)
        with np.errstate(invalid="raise", divide="raise", over="raise"):
            self.best_speech_class(self.scores(self.project(measure(np.zeros(rate // 10), rate))))
        return (
            self.variant in typing.get_args(Variant)
            and all(sound.kind in KINDS for sound in self.classes)
            and self.bigram.shape == (len(self.classes),) * 2
            and bool((self.bigram > 0).all())
        )
