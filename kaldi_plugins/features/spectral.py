"""Kaldi's filter-bank and MFCC features."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import FULL_SCALE, Floats, as_samples, join_blocks
from kaldi_plugins.features.cepstra import c0_column, cepstral_matrix
from kaldi_plugins.features.framing import (
    FrameBlock,
    FrameStream,
    dither_source,
    frame_view,
    power_spectrum,
    window_blocks,
)
from kaldi_plugins.features.mel import mel_bank
from kaldi_plugins.features.options import FbankOptions, MelOptions, MfccOptions
from kaldi_plugins.streams import Stream

POWER_FLOOR = np.finfo(np.float32).eps
"""Kaldi's floor under every logarithm."""


def compute_fbank(
    samples: ArrayLike,
    options: FbankOptions | None = None,
    *,
    vtln_warp: float = 1.0,
    seed: int = 0,
    full_scale: float | None = None,
) -> Floats:
    """Log-mel energies (frames, bins) of one channel of audio. ``seed`` fixes the dither.

    Samples are on the 16-bit scale. For audio between -1 and 1, give ``full_scale=1``.
    """
    return _fbank(options or FbankOptions(), vtln_warp).of_samples(as_samples(samples, full_scale), seed)


def compute_mfcc(
    samples: ArrayLike,
    options: MfccOptions | None = None,
    *,
    vtln_warp: float = 1.0,
    seed: int = 0,
    full_scale: float | None = None,
) -> Floats:
    """MFCCs (frames, ceps) of one channel of audio. ``seed`` fixes the dither.

    Samples are on the 16-bit scale. For audio between -1 and 1, give ``full_scale=1``.
    """
    return _mfcc(options or MfccOptions(), vtln_warp).of_samples(as_samples(samples, full_scale), seed)


class Analysis(NamedTuple):
    """One kind of features: what it makes of a block of windowed frames, for an utterance or a stream."""

    options: MelOptions
    of_block: Callable[[FrameBlock], Floats]
    block_frames: int | None = None

    def of_samples(self, samples: Floats, seed: int) -> Floats:
        return self.of_frames(frame_view(samples, self.options), dither_source(self.options, seed))

    def of_frames(self, frames: Floats, random: "np.random.Generator | None") -> Floats:
        return join_blocks(map(self.of_block, window_blocks(frames, self.options, random, self.block_frames)))


class FeatureStream(Stream[Floats]):
    """From samples to features (frames, dim). A frame is ready as soon as its last sample has come."""

    def __init__(self, analysis: Analysis, seed: int, full_scale: float | None) -> None:
        options = analysis.options
        self._analysis, self._full_scale = analysis, FULL_SCALE if full_scale is None else full_scale
        self._frames, self._random = FrameStream(options), dither_source(options, seed)
        self._opening: Floats | None = None if full_scale else np.empty(0, np.float32)
        self._nothing = analysis.of_frames(np.zeros((1, options.window_samples), np.float32), None)[:0]

    def _accept(self, piece: Floats) -> Floats:
        samples = as_samples(piece, self._full_scale)
        if self._opening is not None:
            self._opening = np.concatenate((self._opening, samples))
            if len(self._opening) >= self._analysis.options.sample_frequency:
                self._check_scale()
        return self._analyse(self._frames.accept(samples))

    def _finish(self) -> Floats:
        self._check_scale()
        return self._analyse(self._frames.finish())

    def _check_scale(self) -> None:
        """One piece may be all but silent, so it takes the first second to warn of audio from -1 to 1."""
        if self._opening is not None:
            as_samples(self._opening)
        self._opening = None

    def _analyse(self, frames: Floats) -> Floats:
        return self._analysis.of_frames(frames, self._random) if len(frames) else self._nothing


class FbankStream(FeatureStream):
    """``compute_fbank`` on live audio, with the same numbers."""

    def __init__(
        self,
        options: FbankOptions | None = None,
        *,
        vtln_warp: float = 1.0,
        seed: int = 0,
        full_scale: float | None = None,
    ) -> None:
        super().__init__(_fbank(options or FbankOptions(), vtln_warp), seed, full_scale)


class MfccStream(FeatureStream):
    """``compute_mfcc`` on live audio, with the same numbers."""

    def __init__(
        self,
        options: MfccOptions | None = None,
        *,
        vtln_warp: float = 1.0,
        seed: int = 0,
        full_scale: float | None = None,
    ) -> None:
        super().__init__(_mfcc(options or MfccOptions(), vtln_warp), seed, full_scale)


def _fbank(options: FbankOptions, warp: float) -> Analysis:
    bank = mel_bank(options, warp)

    def of_block(block: FrameBlock) -> Floats:
        power = power_spectrum(block.frames)
        mel = (power if options.use_power else np.sqrt(power)) @ bank
        mel = floored_log(mel) if options.use_log_fbank else mel
        if not options.use_energy:
            return mel
        energy = _log_energy(block, options)
        return np.column_stack((mel, energy) if options.htk_compat else (energy, mel))

    return Analysis(options, of_block)


def _mfcc(options: MfccOptions, warp: float) -> Analysis:
    bank = mel_bank(options, warp)
    return Analysis(
        options, lambda block: to_mfcc(floored_log(power_spectrum(block.frames) @ bank), block, options)
    )


def floored_log(power: Floats) -> Floats:
    return np.log(np.maximum(power, POWER_FLOOR))


def to_mfcc(log_mel: Floats, block: FrameBlock, options: MfccOptions) -> Floats:
    cepstra = log_mel @ cepstral_matrix(options)
    if options.use_energy:
        cepstra[:, c0_column(options)] = _log_energy(block, options)
    return cepstra


def _log_energy(block: FrameBlock, options: MelOptions) -> Floats:
    energy = block.raw_energy if options.raw_energy else np.vecdot(block.frames, block.frames)
    return floored_log(np.maximum(energy, options.energy_floor))
