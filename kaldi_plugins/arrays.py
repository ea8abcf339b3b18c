"""Array types, and the checks that every stage makes of the audio or features that it is given."""

import functools
import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kaldi_plugins.errors import AudioScaleWarning, InputError, UnusableUtteranceError

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

FULL_SCALE = 32768.0
"""The peak of audio on the 16-bit scale, which Kaldi and every stage work on."""

_UNIT_PEAK = 2.0  # lossy decoders and resamplers overshoot 1
_BLOCK_SAMPLES = 1 << 14
_BLOCK_FRAMES = 1024
_BLOCK_VALUES = 1 << 19


class Samples(Protocol):
    """One channel of audio: an array, or anything else that has a length and can be sliced."""

    def __len__(self) -> int: ...
    def __getitem__(self, stretch: slice, /) -> Floats: ...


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


def as_samples(values: ArrayLike, full_scale: float | None = None) -> Floats:
    """A caller's audio, of shape (T,), (1, T) or (T, 1), as float32 of shape (T,) on the 16-bit scale.

    ``full_scale`` is the peak of the scale that it is on: 1 for soundfile's, librosa's and torchaudio's
    floats. None means the 16-bit scale, with a warning if the audio is plainly on another.
    """
    return _checked(np.asarray(values), full_scale)[:]


def as_sliceable_samples(values: Samples | ArrayLike, full_scale: float | None = None) -> Samples:
    """``as_samples`` for audio that may not fit in memory: a stretch is converted when it is asked for."""
    return _checked(np.asarray(values) if isinstance(values, list | tuple) else values, full_scale)


@dataclass(frozen=True)
class _Rescaled:
    source: Any
    is_row: bool
    gain: float

    def __len__(self) -> int:
        return self.source.shape[1] if self.is_row else len(self.source)

    def __getitem__(self, stretch: slice, /) -> Floats:
        part = self.source[0, stretch] if self.is_row else self.source[stretch]
        samples = np.asarray(part, np.float32).reshape(-1)
        return samples if self.gain == 1 else samples * np.float32(self.gain)


def _checked(source: Any, full_scale: float | None) -> Samples:
    if full_scale is None and isinstance(source, _Rescaled):
        return source
    shape = tuple(getattr(source, "shape", (0,)))
    if len(shape) != 1 and (len(shape) != 2 or 1 not in shape):
        raise InputError(
            f"audio must be one channel, of shape (T,), (1, T) or (T, 1), but has shape {shape}; choose one"
        )
    if full_scale is not None and not 0 < full_scale < math.inf:
        raise InputError(f"full_scale={full_scale} is not valid; give 1 for audio between -1 and 1")
    is_row = len(shape) == 2 and shape[0] == 1
    samples = _Rescaled(source, is_row, FULL_SCALE / (full_scale or FULL_SCALE))
    if full_scale is None and (doubt := _doubt_of_scale(samples, getattr(source, "dtype", None))):
        warnings.warn(doubt, AudioScaleWarning, stacklevel=4)
    return samples


def _doubt_of_scale(samples: Samples, dtype: object) -> str | None:
    """Ordinary audio shows its scale in its first block, so the rest is not looked at."""
    blocks = (samples[start : start + _BLOCK_SAMPLES] for start in range(0, len(samples), _BLOCK_SAMPLES))
    if dtype == np.int32 and any(np.abs(block).max() > 32 * FULL_SCALE for block in blocks):
        return "the audio is 32-bit, but is taken to be on the 16-bit scale; pass full_scale=2**31"
    has_fractions = False  # digital silence has none, even with dither
    for block in blocks:
        if not np.abs(block).max(initial=0) < _UNIT_PEAK:
            return None
        has_fractions = has_fractions or bool((block != np.rint(block)).any())
    if not has_fractions:
        return None
    return (
        "the audio seems to lie between -1 and 1, but is taken to be on the 16-bit scale, where it is all "
        "but silent; pass full_scale=1"
    )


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
