"""Kaldi's CMVN statistics."""

import re

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError


def cmvn_stats(features: Floats, weights: Floats | None = None) -> Floats:
    """A (2, dim + 1) matrix: the sums and the count, then the sums of squares and 0."""
    weights = np.ones(len(features)) if weights is None else weights.astype(np.float64)
    if len(weights) != len(features):
        raise InputError(f"it has {len(features)} frames, but {len(weights)} weights")
    features = features.astype(np.float64)
    return np.array([[*(weights @ features), weights.sum()], [*(weights @ features**2), 0]])


def apply_cmvn(features: Floats, stats: Floats, *, norm_vars: bool = False) -> Floats:
    if not features.size:
        return features
    if stats.shape != (2, features.shape[1] + 1) or stats[0, -1] <= 0:
        raise InputError(f"its CMVN statistics are empty, or not for dimension {features.shape[1]}")
    mean, square = stats[:, :-1] / stats[0, -1]
    centred = features - mean.astype(np.float32)
    return centred / np.sqrt(np.maximum(square - mean**2, 1e-20), dtype=np.float32) if norm_vars else centred


def neutral_cmvn_stats(dim: int) -> Floats:
    """Statistics of mean 0 and variance 1, under which ``apply-cmvn`` changes nothing."""
    return np.array([[0.0] * dim + [1.0], [1.0] * dim + [0.0]])


def is_neutral(stats: Floats) -> bool:
    return np.allclose(stats, stats[0, -1] * neutral_cmvn_stats(stats.shape[1] - 1))


def neutral_in(columns: list[int], stats: Floats) -> Floats:
    """The statistics, changed so as to leave those columns as they are."""
    dim = stats.shape[1] - 1
    result = stats.copy()
    result[:, columns] = stats[0, -1] * neutral_cmvn_stats(dim)[:, columns]
    return result


def parse_columns(flag: str, text: str, dim: int | None = None) -> list[int]:
    """Kaldi's lists of columns, such as ``13:14:15``."""
    if not re.fullmatch(r"([0-9]{1,9}(:[0-9]{1,9})*)?", text):
        raise InputError(f"--{flag}={text} is not valid; give columns such as 13:14:15")
    columns = [int(column) for column in text.split(":") if column]
    if dim is not None and max(columns, default=-1) >= dim:
        raise InputError(f"it has {dim} columns, but --{flag}={text}")
    return columns
