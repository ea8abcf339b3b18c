"""Finding a loud, clearly voiced frame of high pitch, on which the envelopes differ most."""

from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.features.framing import power_spectrum, zero_pad
from kaldi_plugins.features.options import FrameOptions
from kaldi_plugins.features.spectral import floored_log

_LOWEST_PITCH, _HIGHEST_PITCH = 100, 400
_HARMONICS_BELOW = 4000
_LEAST_SHARE_OF_PEAK_ENERGY = 0.25


class Vowel(NamedTuple):
    clarity: float
    """The depth of the harmonics' ripple in the log spectrum, in nats."""
    pitch: float
    """In Hz."""
    frame: Floats
    """Windowed and padded: (fft_size,)."""


def clearest_vowel(frames: Floats, options: FrameOptions) -> Vowel:
    """Of the loud windowed frames, that with the highest cepstral peak.

    The farther apart the harmonics are, the deeper the gaps between them: this favours a high pitch.
    """
    energies = np.vecdot(frames, frames)
    frames = frames[energies >= _LEAST_SHARE_OF_PEAK_ENERGY * energies.max()]
    size = 2 * options.fft_size
    hz = np.fft.rfftfreq(size, 1 / options.sample_frequency)
    hz = hz[hz <= _HARMONICS_BELOW]
    spectra = floored_log(power_spectrum(zero_pad(frames, size))[:, : len(hz)])
    pitches = np.arange(_LOWEST_PITCH, _HIGHEST_PITCH + 1)
    ripples = 2 / len(hz) * np.cos(2 * np.pi * hz[:, None] / pitches)
    depths = (spectra - spectra.mean(axis=1, keepdims=True)) @ ripples
    frame, pitch = np.unravel_index(depths.argmax(), depths.shape)
    return Vowel(float(depths[frame, pitch]), float(pitches[pitch]), frames[frame].copy())
