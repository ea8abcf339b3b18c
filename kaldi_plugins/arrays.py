"""Array types, and the check that every stage makes of the features that it is given."""

import functools
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kaldi_plugins.errors import InputError, UnusableUtteranceError

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

_BLOCK_FRAMES = 1024
_BLOCK_VALUES = 1 << 19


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


def in_blocks(rows: NDArray[Any], size: int = _BLOCK_FRAMES) -> list[NDArray[Any]]:
    """Views of the rows, so that what is computed for each stays small however long the input is."""
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def row_blocks(array: NDArray[Any]) -> list[NDArray[Any]]:
    """Views of a few megabytes each, so that working on a huge array needs no huge temporary."""
    return in_blocks(array, max(1, _BLOCK_VALUES * len(array) // max(array.size, 1)))


def join_blocks(blocks: Iterable[Floats]) -> Floats:
    """``np.concatenate`` of one block or more, in half the memory: it grows in place as they come."""
    source = iter(blocks)
    first, data = next(source), bytearray()
    for block in source:
        if not data:
            data += first.tobytes()
        data += block.tobytes()
    return np.frombuffer(data, first.dtype).reshape(-1, *first.shape[1:]) if data else first


@functools.cache
def keep_freed_memory() -> None:
    """Once glibc has freed a large block, it reuses smaller ones instead of faulting them in anew."""
    np.empty(1 << 24, np.uint8)
