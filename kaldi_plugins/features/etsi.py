"""The mel-cepstrum front end of ETSI ES 201 108, which is Aurora-2's baseline.

It differs from Kaldi's MFCC in filtering the signal rather than each frame, in summing magnitudes rather than
powers, in triangles whose corners lie on FFT bins, and in having no lifter and no dither.
"""

import functools
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats, as_samples, in_blocks
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.framing import frame_view, power_spectrum, window_function, zero_pad
from kaldi_plugins.features.options import FrameOptions
from kaldi_plugins.options import Options, option

_FRAME_SAMPLES = {8000: 200, 11000: 256, 16000: 400}
_CHANNELS, _CEPSTRA, _LOWEST_HZ = 23, 13, 64
_OFFSET_POLE, _PREEMPHASIS = 0.999, 0.97
_LOG_FLOOR = -50.0
# Within so many samples, the powers of the pole stay far from overflow.
_FILTER_BLOCK = 8192


@dataclass(frozen=True, kw_only=True)
class EtsiOptions(Options):
    level: Literal["energy", "c0", "both"] = option(
        "energy", "What follows C1 to C12; both is C0, then energy"
    )

    @property
    def htk_kind(self) -> str:
        """The standard's order of columns is HTK's, and this is their parameter kind."""
        return {"energy": "MFCC_E", "c0": "MFCC_0", "both": "MFCC_E_0"}[self.level]


def compute_etsi(
    samples: ArrayLike, rate: int, options: EtsiOptions | None = None, *, full_scale: float | None = None
) -> Floats:
    """C1 to C12 and the log energy (frames, 13) of one channel of audio, in the standard's order.

    Samples are on the 16-bit scale. For audio between -1 and 1, give ``full_scale=1``.
    """
    options = options or EtsiOptions()
    if rate not in _FRAME_SAMPLES:
        raise InputError(f"ES 201 108 is for audio at 8000, 11000 or 16000 Hz, not {rate}")
    framing = _framing(rate)
    signal = _without_offset(as_samples(samples, full_scale))
    frames = frame_view(signal, framing)
    emphasised = frame_view(signal - _PREEMPHASIS * np.append(0, signal[:-1]), framing)
    window, bank = window_function(framing), _mel_bank(framing)
    spectra = (power_spectrum(zero_pad(block * window, framing.fft_size)) for block in in_blocks(emphasised))
    log_mel = _floored_log(np.concatenate([np.sqrt(power) @ bank for power in spectra]))
    cepstra = log_mel @ np.cos(np.pi / _CHANNELS * np.outer(np.arange(_CHANNELS) + 0.5, np.arange(_CEPSTRA)))
    c0, energy = cepstra[:, 0], _floored_log(np.vecdot(frames, frames))
    levels = {"energy": [energy], "c0": [c0], "both": [c0, energy]}[options.level]
    return np.column_stack((cepstra[:, 1:], *levels)).astype(np.float32)


def _without_offset(samples: Floats) -> Floats:
    """y[n] = x[n] - x[n - 1] + pole y[n - 1], as a cumulative sum within each block."""
    signal, carried = np.diff(samples.astype(np.float64), prepend=0), 0.0
    for block in in_blocks(signal, _FILTER_BLOCK):
        decay = _decay()[: len(block)]
        block[:] = decay * (carried + np.cumsum(block / decay))
        carried = block[-1]
    return signal


def _floored_log(values: Floats) -> Floats:
    return np.log(np.maximum(values, np.exp(_LOG_FLOOR)))


@functools.cache
def _decay() -> Floats:
    return _OFFSET_POLE ** np.arange(1, _FILTER_BLOCK + 1)


@functools.cache
def _framing(rate: int) -> FrameOptions:
    # Half a sample more, since lengths are cut down to whole samples.
    length, shift = (1000 * (samples + 0.5) / rate for samples in (_FRAME_SAMPLES[rate], rate // 100))
    return FrameOptions(sample_frequency=rate, frame_length=length, frame_shift=shift, window_type="hamming")


@functools.cache
def _mel_bank(framing: FrameOptions) -> Floats:
    """(bins, channels). A triangle is still above 0 at its neighbours' centres."""
    hertz = np.geomspace(700 + _LOWEST_HZ, 700 + framing.nyquist, _CHANNELS + 2) - 700  # even in mel
    centres = np.rint(hertz / framing.sample_frequency * framing.fft_size)
    low, centre, high = centres[:-2], centres[1:-1], centres[2:]
    bins = np.arange(framing.fft_size // 2 + 1)[:, None]
    rising, falling = (bins - low + 1) / (centre - low + 1), (high + 1 - bins) / (high + 1 - centre)
    return np.minimum(rising, falling).clip(0).astype(np.float32)
