"""From samples to windowed frames and their spectra, a block of frames at a time."""

import functools
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, UnusableUtteranceError
from kaldi_plugins.features.options import FrameOptions

# Small enough that a block and its spectrum stay in the cache.
_BLOCK_SAMPLES = 1 << 16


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


def frame_blocks(samples: ArrayLike, options: FrameOptions, seed: int = 0) -> Iterator[FrameBlock]:
    """The frames of one channel of audio on the 16-bit scale, processed as Kaldi does."""
    frames = _frame_view(np.asarray(samples, np.float32), options)
    size, fft_size, window = frames.shape[1], options.fft_size, window_function(options)
    preemphasis = np.float32(options.preemphasis_coefficient)
    random = np.random.default_rng(seed) if options.dither else None
    step = max(1, _BLOCK_SAMPLES // fft_size)
    for start in range(0, len(frames), step):
        block = frames[start : start + step]
        if random:
            block = block + np.float32(options.dither) * random.standard_normal(block.shape, np.float32)
        if options.remove_dc_offset:
            block = block - block.mean(axis=1, keepdims=True)
        padded = np.zeros((len(block), fft_size), np.float32)
        padded[:, 0] = block[:, 0] - preemphasis * block[:, 0]
        np.subtract(block[:, 1:], preemphasis * block[:, :-1], out=padded[:, 1:size])
        padded[:, :size] *= window
        yield FrameBlock(padded, np.vecdot(block, block))


def power_spectrum(frames: Floats) -> Floats:
    """(frames, fft_size) to (frames, fft_size // 2 + 1)."""
    spectrum = np.fft.rfft(frames)
    return spectrum.real**2 + spectrum.imag**2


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


def _frame_view(samples: Floats, options: FrameOptions) -> Floats:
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
