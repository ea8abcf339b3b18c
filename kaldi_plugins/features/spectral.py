"""Kaldi's filter-bank and MFCC features."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats, as_samples, join_blocks
from kaldi_plugins.features.cepstra import c0_column, cepstral_matrix
from kaldi_plugins.features.framing import FrameBlock, frame_blocks, power_spectrum
from kaldi_plugins.features.mel import mel_bank
from kaldi_plugins.features.options import FbankOptions, MelOptions, MfccOptions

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
    options = options or FbankOptions()
    samples = as_samples(samples, full_scale)
    bank, exponent = mel_bank(options, vtln_warp), 1 if options.use_power else 0.5
    mel, log_energy = analyse(samples, options, lambda x: power_spectrum(x) ** exponent @ bank, seed)
    return to_fbank(floored_log(mel) if options.use_log_fbank else mel, log_energy, options)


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
    options = options or MfccOptions()
    samples = as_samples(samples, full_scale)
    bank = mel_bank(options, vtln_warp)
    mel, log_energy = analyse(samples, options, lambda x: power_spectrum(x) @ bank, seed)
    return to_mfcc(floored_log(mel), log_energy, options)


def analyse(
    samples: ArrayLike,
    options: MelOptions,
    spectrum: Callable[[Floats], Floats],
    seed: int,
    *,
    block_frames: int | None = None,
) -> tuple[Floats, Floats]:
    """What ``spectrum`` makes of each block of windowed frames, joined, and each frame's log energy."""
    energies = []

    def spectrum_of(block: FrameBlock) -> Floats:
        energies.append(block.raw_energy if options.raw_energy else np.vecdot(block.frames, block.frames))
        return spectrum(block.frames)

    spectra = join_blocks(map(spectrum_of, frame_blocks(samples, options, seed, block_frames=block_frames)))
    return spectra, floored_log(np.maximum(np.concatenate(energies), options.energy_floor))


def floored_log(power: Floats) -> Floats:
    return np.log(np.maximum(power, POWER_FLOOR))


def to_fbank(log_mel: Floats, log_energy: Floats, options: MelOptions) -> Floats:
    if not options.use_energy:
        return log_mel
    return np.column_stack((log_mel, log_energy) if options.htk_compat else (log_energy, log_mel))


def to_mfcc(log_mel: Floats, log_energy: Floats, options: MfccOptions) -> Floats:
    cepstra = log_mel @ cepstral_matrix(options)
    if options.use_energy:
        cepstra[:, c0_column(options)] = log_energy
    return cepstra
