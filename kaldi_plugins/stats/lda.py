"""Linear discriminant analysis."""

from collections.abc import Sequence

import numpy as np

from kaldi_plugins.arrays import Floats

_RIDGE = 1e-6
_TIE_BREAK = 1e-6


def train_lda(classes: Sequence[Floats], dim: int) -> tuple[Floats, Floats]:
    """The mean (D,) and the matrix (D, dim) that best separate the classes, each of shape (frames, D).

    ``(x - mean) @ matrix`` has unit covariance within the classes. C classes determine only C - 1 directions;
    any further ones are those of most variance.
    """
    classes = [frames for frames in classes if len(frames)]
    priors = np.array([len(frames) for frames in classes]) / sum(map(len, classes))
    means = np.array([frames.mean(axis=0, dtype=np.float64) for frames in classes])
    mean = priors @ means
    between = (means - mean).T * priors @ (means - mean)
    within = sum(prior * np.cov(frames.T, bias=True) for prior, frames in zip(priors, classes, strict=True))
    variances, axes = np.linalg.eigh(within)
    variances = np.maximum(variances, _RIDGE * max(variances[-1], 1.0))
    whitening = axes / np.sqrt(variances)
    preference = _TIE_BREAK * np.diag(variances / variances[-1])
    _, directions = np.linalg.eigh(whitening.T @ between @ whitening + preference)
    return mean, whitening @ directions[:, ::-1][:, :dim]
