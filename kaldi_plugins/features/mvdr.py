"""Features from MVDR and LP envelopes, on a linear or a mel-like axis.

After Wölfel, "Mel-Frequenzanpassung der Minimum Varianz Distortionless Response Einhüllenden".
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats, as_samples
from kaldi_plugins.errors import InputError
from kaldi_plugins.features import all_pole
from kaldi_plugins.features.framing import FrameBlock, even_blocks, power_spectrum
from kaldi_plugins.features.mel import mel_bank
from kaldi_plugins.features.mvdr_bank import envelope_bank, speaker_factor
from kaldi_plugins.features.mvdr_options import FrontEndOptions, MvdrOptions
from kaldi_plugins.features.spectral import Analysis, FeatureStream, floored_log, to_mfcc

BLOCK_FRAMES = 512
"""Levinson's recursion makes some 300 NumPy calls a block, so its blocks are longer than the FFT's."""
_FFT_BLOCK_SAMPLES = 1 << 16
_LEAST_INVERSE = 1e-20


def compute_mvdr(
    samples: ArrayLike,
    options: MvdrOptions | None = None,
    *,
    vtln_warp: float = 1.0,
    seed: int = 0,
    full_scale: float | None = None,
) -> Floats:
    """Cepstra, log-mel energies or log envelopes (frames, dim) of one channel of audio.

    The frames, ``seed`` and ``full_scale`` are those of ``compute_mfcc``.
    """
    return _analysis(options or MvdrOptions(), vtln_warp).of_samples(as_samples(samples, full_scale), seed)


class MvdrStream(FeatureStream):
    """``compute_mvdr`` on live audio, with the same numbers."""

    def __init__(
        self,
        options: MvdrOptions | None = None,
        *,
        vtln_warp: float = 1.0,
        seed: int = 0,
        full_scale: float | None = None,
    ) -> None:
        super().__init__(_analysis(options or MvdrOptions(), vtln_warp), seed, full_scale)


def _analysis(options: MvdrOptions, vtln_warp: float) -> Analysis:
    if options.output == "envelope" and vtln_warp != 1 and options.vtln_method == "filterbank":
        raise InputError(
            "--vtln-method=filterbank moves only the filters, and --output=envelope has none; give "
            "--vtln-method=bilinear, or no warp"
        )

    def of_block(block: FrameBlock) -> Floats:
        if options.output == "envelope":
            factor, points = (
                speaker_factor(options, vtln_warp),
                options.num_points or options.fft_size // 2 + 1,
            )
            return floored_log(next(envelopes(block.frames, options, [factor], points)))
        log_mel = next(log_mel_by_warp(block.frames, options, [vtln_warp]))
        return to_mfcc(log_mel, block, options) if options.output == "mfcc" else log_mel

    return Analysis(options, of_block, BLOCK_FRAMES)


def log_mel_by_warp(frames: Floats, options: FrontEndOptions, warps: Sequence[float]) -> Iterator[Floats]:
    """Log-mel energies of a block of windowed frames under each warp. No spectrum is computed twice."""
    if options.envelope == "fft":
        banks, spectra = (
            [mel_bank(options, warp) for warp in warps],
            iter([power_spectrum(frames)] * len(warps)),
        )
    else:
        banks = [envelope_bank(options, warp) for warp in warps]
        spectra = envelopes(frames, options, [speaker_factor(options, warp) for warp in warps], len(banks[0]))
    return (floored_log(spectrum @ bank) for spectrum, bank in zip(spectra, banks, strict=True))


def envelopes(
    frames: Floats, options: FrontEndOptions, factors: Sequence[float], points: int
) -> Iterator[Floats]:
    """For each all-pass factor, the envelopes (frames, points), each scaled to its FFT's power peak."""
    order, size = options.model_order, options.fft_size
    needed = options.window_samples + max(all_pole.longest_lag(order, factor) for factor in factors)
    # A multiple of Kaldi's FFT size has Kaldi's bins among its own. The length must also be even.
    multiple = math.ceil(needed / size)
    multiple += multiple * size % 2
    blocks = even_blocks(frames, _FFT_BLOCK_SAMPLES // (multiple * size))
    powers = [power_spectrum(block, multiple * size) for block in blocks]
    peaks = np.concatenate([power[:, ::multiple].max(axis=1) for power in powers])
    invert = (
        all_pole.inverse_lp_envelope if options.envelope.endswith("lp") else all_pole.inverse_mvdr_envelope
    )
    for index, factor in enumerate(factors):
        if index == 0 or factor != factors[index - 1]:
            lags = np.hstack([all_pole.warped_autocorrelation(power, order, factor) for power in powers])
            inverse = invert(all_pole.levinson_durbin(lags)[0], points).astype(np.float32)
            least = inverse.min(axis=1)
            if least.min() < _LEAST_INVERSE:  # rounding, at the peak of a pure tone
                inverse = np.maximum(np.abs(inverse), _LEAST_INVERSE)
                least = inverse.min(axis=1)
            envelope = np.divide((peaks * least)[:, None], inverse, out=inverse)
        yield envelope
