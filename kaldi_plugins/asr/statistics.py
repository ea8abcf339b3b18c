"""The sufficient statistics of GMM/HMM training. They add up to the same bits in any order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.io.model_files import ModelFormat
from kaldi_plugins.io.streams import FileName

# Sums of multiples of 2**-20 are exact in float64 below 2**33, so the number of jobs leaves no trace.
_GRID = 2.0**20
_FORMAT = ModelFormat("training-statistics", 1)


@dataclass(frozen=True, eq=False)
class TrainingStats:
    gaussians: Floats
    """Count, sums and sums of squares of each Gaussian, pdf after pdf: (Gaussians, 1 + 2 dim)."""
    transitions: Floats
    """Counts by transition-id."""
    log_likelihood: float = 0.0

    @classmethod
    def empty(cls, model: AcousticModel) -> "TrainingStats":
        return cls(
            np.zeros((model.num_gaussians, 1 + 2 * model.dim)), np.zeros(len(model.transitions.pdf_of))
        )

    @classmethod
    def gather(cls, model: AcousticModel, frames: Floats, alignment: Ints) -> "TrainingStats":
        """From frames (frames, dim) and the transition-id of each."""
        stats, log_likelihood = cls.empty(model), 0.0
        rows = stats.by_pdf(model)
        for pdf, own_frames in frames_by_pdf(frames, model.transitions.pdf_of[alignment]):
            rows[pdf][:], score = model.gmms[pdf].accumulate(own_frames)
            log_likelihood += score
        counts = stats.transitions + np.bincount(alignment, minlength=len(stats.transitions))
        return cls(np.rint(stats.gaussians * _GRID) / _GRID, counts, round(log_likelihood))

    @classmethod
    def load(cls, name: FileName) -> "TrainingStats":
        file = _FORMAT.load(name)
        return cls(file.array("gaussians", 2), file.array("transitions", 1), float(file.array("score", 0)))

    def save(self, name: FileName) -> None:
        arrays = {"gaussians": self.gaussians, "transitions": self.transitions}
        _FORMAT.save(name, {**arrays, "score": self.log_likelihood}, {})

    def __add__(self, other: "TrainingStats") -> "TrainingStats":
        return TrainingStats(
            self.gaussians + other.gaussians,
            self.transitions + other.transitions,
            self.log_likelihood + other.log_likelihood,
        )

    @property
    def num_frames(self) -> int:
        return int(self.transitions.sum())

    def by_pdf(self, model: AcousticModel) -> Sequence[Floats]:
        """Views of ``gaussians``."""
        return np.split(self.gaussians, np.cumsum([gmm.size for gmm in model.gmms])[:-1])


def frames_by_pdf(frames: Floats, pdfs: Ints) -> Iterator[tuple[int, Floats]]:
    """Each pdf that occurs, with its frames."""
    order = np.argsort(pdfs, kind="stable")
    seen, starts = np.unique(pdfs[order], return_index=True)
    return zip(seen.tolist(), np.split(frames[order], starts[1:]), strict=True)
