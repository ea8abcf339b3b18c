"""From samples to windowed frames and their spectra, a block of frames at a time."""

import functools
import math
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike

from kaldi_plugins import kernels
from kaldi_plugins.arrays import Floats, Ints, in_blocks, keep_freed_memory
from kaldi_plugins.errors import InputError, UnusableUtteranceError
from kaldi_plugins.features.options import FrameOptions
from kaldi_plugins.streams import Backlog, Stream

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
    return window_blocks(frame_view(samples, options), options, dither_source(options, seed), block_frames)


def dither_source(options: FrameOptions, seed: int) -> "np.random.Generator | None":
    return np.random.default_rng(seed) if options.dither else None


def window_blocks(
    frames: Floats, options: FrameOptions, random: "np.random.Generator | None", block_frames: int | None
) -> Iterator[FrameBlock]:
    keep_freed_memory()  # for callers from Python
    for block in even_blocks(frames, block_frames or _BLOCK_SAMPLES // options.fft_size):
        yield window_frames(block, options, random)


def even_blocks(rows: Floats, most: int) -> list[Floats]:
    """Views of about equal length: a short last block would cost as many NumPy calls as a full one."""
    return in_blocks(rows, math.ceil(len(rows) / math.ceil(len(rows) / max(most, 1))))


def window_frames(frames: Floats, options: FrameOptions, random: "np.random.Generator | None") -> FrameBlock:
    """Dither (if there is a generator), DC removal, pre-emphasis and window, on rows of ``frame_view``."""
    count, size = frames.shape
    if random:
        # Looking 16 random bits up in a table is four times as fast as drawing a normal number.
        picks = random.bit_generator.random_raw((count, math.ceil(size / 4))).view(np.uint16)[:, :size]
        frames = frames + _dither_table(options.dither).take(picks, mode="wrap")
    if kernels.variant() and frames.strides[1] == frames.itemsize:
        result = FrameBlock(np.empty((count, options.fft_size), np.float32), np.empty(count, np.float32))
        layout = count, size, frames.strides[0] // frames.itemsize
        steps = options.remove_dc_offset, options.preemphasis_coefficient, window_function(options)
        kernels.call("window_frames", frames, *layout, *steps, options.fft_size, *result)
        return result
    block = np.array(frames, order="C")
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


def power_spectrum(frames: Floats, size: int | None = None) -> Floats:
    """(frames, width) to (frames, size // 2 + 1). Frames are padded with zeros up to a greater ``size``."""
    count, width = frames.shape
    size = size or width
    if kernels.variant() and frames.dtype == np.float32 and size.bit_count() == 1 and width % 2 == 0:
        assert width <= size
        power = np.empty((count, size // 2 + 1), np.float32)
        kernels.call(
            "power_spectra", np.ascontiguousarray(frames), count, width, size, *_fft_tables(size), power
        )
        return power
    frames = frames if size == width else zero_pad(frames, size)
    # With the default norm, NumPy takes float32 through its double-precision code, several times slower.
    power = np.abs(np.fft.rfft(frames, norm="forward"))
    power *= frames.shape[1]
    return np.square(power, out=power)


@functools.lru_cache(maxsize=8)
def _fft_tables(size: int) -> tuple[Floats, Ints]:
    """The roots of unity as real and imaginary parts, and the bit-reversed order of half as many points."""
    order = np.zeros(1, np.int32)
    while len(order) < size // 2:
        order = np.concatenate((2 * order, 2 * order + 1))
    return np.exp(-2j * np.pi / size * np.arange(size)).astype(np.complex64).view(np.float32), order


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
        first = _first_sample(options)
        margins = max(-first, 0), max(first + (count - 1) * shift + size - len(samples), 0)
        samples = np.pad(samples, margins, mode="symmetric")[max(first, 0) :]
    return overlapping_frames(samples, size, shift)[:count]


class FrameStream(Stream[Floats]):
    """The rows of ``frame_view``, each as soon as its last sample has come."""

    def __init__(self, options: FrameOptions) -> None:
        self._options, self._samples, self._made = options, Backlog(()), 0

    def _accept(self, piece: Floats) -> Floats:
        options, samples = self._options, self._samples
        samples.append(piece)
        whole = 1 + (samples.end - _first_sample(options) - options.window_samples) // options.shift_samples
        return self._make_before(min(whole, count_frames(samples.end, options)))

    def _finish(self) -> Floats:
        return self._make_before(count_frames(self._samples.end, self._options))

    def _make_before(self, stop: int) -> Floats:
        options, count = self._options, stop - self._made
        first, size, shift = _first_sample(options), options.window_samples, options.shift_samples
        if count <= 0:
            return np.empty((0, size), np.float32)
        span = self._samples.rows(first + self._made * shift, first + (stop - 1) * shift + size, "symmetric")
        self._made = stop
        self._samples.drop_before(first + stop * shift - size)  # the last frame may reflect what is before it
        return overlapping_frames(span, size, shift)


def _first_sample(options: FrameOptions) -> int:
    return 0 if options.snip_edges else options.shift_samples // 2 - options.window_samples // 2


def overlapping_frames(samples: Floats, length: int, hop: int) -> Floats:
    """The framing of every short-time transform: a view (..., frames, length) of samples (..., samples)."""
    *outer, stride = samples.strides
    shape = *samples.shape[:-1], max(0, 1 + (samples.shape[-1] - length) // hop), length
    return as_strided(samples, shape, (*outer, hop * stride, stride), writeable=False)
