"""Array types, and the check that every stage makes of the features that it is given."""

import functools
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kaldi_plugins.errors import InputError, UnusableUtteranceError

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]


def require_finite(values: Floats) -> None:
    if not np.isfinite(values).all():
        index = np.argwhere(~np.isfinite(values))[0]
        place = ", column ".join(str(i) for i in index)
        raise InputError(f"row {place} is {values[tuple(index)]}; NaN and infinity are not allowed")


def as_features(values: ArrayLike) -> Floats:
    """The values as a float32 matrix of shape (frames, dim), which is finite and has a frame or more."""
    features = np.asarray(values, dtype=np.float32)
    if features.ndim != 2:
        raise InputError(f"features must be a matrix (frames, dim), but have shape {features.shape}")
    if not features.size:
        raise UnusableUtteranceError("it has no frames")
    require_finite(features)
    return features


@functools.cache
def keep_freed_memory() -> None:
    """Once glibc has freed a large block, it reuses smaller ones instead of faulting them in anew."""
    np.empty(1 << 24, np.uint8)
