"""From samples to windowed frames and their spectra, a block of frames at a time."""

import functools
import math
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats, in_blocks, keep_freed_memory
from kaldi_plugins.errors import InputError, UnusableUtteranceError
from kaldi_plugins.features.options import FrameOptions

# Small enough that a block and its spectrum stay in the cache.
_BLOCK_SAMPLES = 1 << 17


class FrameBlock(NamedTuple):
    frames: Floats
    """Windowed and padded with zeros: (frames, fft_size)."""
    raw_energy: Floats
    """Before pre-emphasis and window: (frames,)."""


def utterance_seed(key: str, seed: int = 0) -> int:
    """A seed for one utterance, so that its random numbers do not depend on its place in a job."""
    return seed << 32 | zlib.crc32(key.encode())


def count_frames(num_samples: int, options: FrameOptions) -> int:
    shift = options.shift_samples
    if options.snip_edges:
        return max(0, 1 + (num_samples - options.window_samples) // shift)
    return (num_samples + shift // 2) // shift


def frame_blocks(
    samples: ArrayLike, options: FrameOptions, seed: int = 0, *, block_frames: int | None = None
) -> Iterator[FrameBlock]:
    """The frames of one channel of audio on the 16-bit scale, processed as Kaldi does."""
    keep_freed_memory()  # for callers from Python
    frames = frame_view(samples, options)
    random = np.random.default_rng(seed) if options.dither else None
    for block in even_blocks(frames, block_frames or _BLOCK_SAMPLES // options.fft_size):
        yield window_frames(block, options, random)


def even_blocks(rows: Floats, most: int) -> list[Floats]:
    """Views of about equal length: a short last block would cost as many NumPy calls as a full one."""
    return in_blocks(rows, math.ceil(len(rows) / math.ceil(len(rows) / max(most, 1))))


def window_frames(frames: Floats, options: FrameOptions, random: "np.random.Generator | None") -> FrameBlock:
    """Dither (if there is a generator), DC removal, pre-emphasis and window, on rows of ``frame_view``."""
    count, size = frames.shape
    block = np.array(frames, order="C")
    if random:
        # Looking 16 random bits up in a table is four times as fast as drawing a normal number.
        picks = random.bit_generator.random_raw((count, math.ceil(size / 4))).view(np.uint16)[:, :size]
        block += _dither_table(options.dither).take(picks, mode="wrap")
    if options.remove_dc_offset:
        block -= (np.vecdot(block, np.ones(size, np.float32)) / size)[:, None]
    raw_energy = np.vecdot(block, block)
    # Shifting the block as one long row is the fastest; each frame's first sample is then put right.
    echo = np.empty_like(block)
    np.multiply(block.ravel()[:-1], options.preemphasis_coefficient, out=echo.ravel()[1:])
    echo[:, 0] = options.preemphasis_coefficient * block[:, 0]
    block -= echo
    block *= window_function(options)
    return FrameBlock(zero_pad(block, options.fft_size), raw_energy)


def zero_pad(frames: Floats, size: int) -> Floats:
    """Pad here, not through ``rfft(n=size)``, which then transforms one frame at a time."""
    padded = np.empty((len(frames), size), np.float32)
    padded[:, : frames.shape[1]], padded[:, frames.shape[1] :] = frames, 0
    return padded


def power_spectrum(frames: Floats) -> Floats:
    """(frames, fft_size) to (frames, fft_size // 2 + 1)."""
    # With the default norm, NumPy takes float32 through its double-precision code, several times slower.
    power = np.abs(np.fft.rfft(frames, norm="forward"))
    power *= frames.shape[1]
    return np.square(power, out=power)


@functools.lru_cache(maxsize=4)
def _dither_table(deviation: float) -> Floats:
    """65536 normal numbers, of mean 0 and exactly that standard deviation."""
    half = np.random.default_rng(0).standard_normal(1 << 15)
    table = np.concatenate((half, -half))
    return (deviation / table.std() * table).astype(np.float32)


@functools.lru_cache(maxsize=16)
def window_function(options: FrameOptions) -> Floats:
    angle = np.linspace(0, 2 * np.pi, options.window_samples)
    hanning = 0.5 - 0.5 * np.cos(angle)
    windows = {
        "povey": hanning**0.85,
        "hanning": hanning,
        "hamming": 0.54 - 0.46 * np.cos(angle),
        "sine": np.sin(angle / 2),
        "rectangular": np.ones_like(angle),
        "blackman": hanning + (options.blackman_coeff - 0.5) * (1 - np.cos(2 * angle)),
    }
    return windows[options.window_type].astype(np.float32)


def frame_view(samples: ArrayLike, options: FrameOptions) -> Floats:
    """The raw frames (frames, window_samples), which share the samples' memory."""
    samples = np.asarray(samples, np.float32)
    if samples.ndim != 1:
        raise InputError(f"audio must be one channel of shape (samples,), but has shape {samples.shape}")
    count, size, shift = count_frames(len(samples), options), options.window_samples, options.shift_samples
    if not count or not len(samples):
        raise UnusableUtteranceError(f"its {len(samples)} samples are too few for a frame")
    if not options.snip_edges:
        first = shift // 2 - size // 2
        margins = max(-first, 0), max(first + (count - 1) * shift + size - len(samples), 0)
        samples = np.pad(samples, margins, mode="symmetric")[max(first, 0) :]
    (stride,) = samples.strides
    return as_strided(samples, (count, size), (shift * stride, stride), writeable=False)
