"""The FFT spectrum of one frame under its LP, MVDR and Mel-MVDR envelopes."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.features.all_pass import warp_angles
from kaldi_plugins.features.framing import power_spectrum, zero_pad
from kaldi_plugins.features.mvdr import envelopes
from kaldi_plugins.features.mvdr_options import MvdrOptions
from kaldi_plugins.features.options import MfccOptions
from kaldi_plugins.features.spectral import floored_log

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENVELOPES = {"lp": "LP", "mvdr": "MVDR", "mel-mvdr": "Mel-MVDR"}
_POINTS = 2049
_RANGE_DB = 75


def draw_envelopes(figure: "Figure", frame: Floats, options: MfccOptions, title: str) -> None:
    """A panel for each envelope of a windowed frame, at its default order."""
    spectrum = _decibels(power_spectrum(zero_pad(frame[None], 4 * len(frame)))[0])
    nyquist_khz = options.nyquist / 1000
    panels = figure.subplots(len(_ENVELOPES), sharex=True, sharey=True)
    for index, (axes, (kind, name)) in enumerate(zip(panels, _ENVELOPES.items(), strict=True)):
        mvdr = MvdrOptions(**{**dataclasses.asdict(options), "envelope": kind})
        (envelope,) = next(envelopes(frame[None], mvdr, [mvdr.all_pass_factor], _POINTS))
        khz = warp_angles(np.linspace(0, np.pi, _POINTS), -mvdr.all_pass_factor) / np.pi * nyquist_khz
        axes.plot(np.linspace(0, nyquist_khz, len(spectrum)), spectrum, color="0.7", lw=0.8, label="FFT")
        axes.plot(khz, _decibels(envelope), color=f"C{index}", label=f"{name}, order {mvdr.model_order}")
        axes.set(xlim=(0, nyquist_khz), ylim=(spectrum.max() - _RANGE_DB, spectrum.max() + 5))
        axes.set_ylabel("Power (dB)")
        axes.legend(loc="upper right", ncols=2)
    panels[0].set_title(title, parse_math=False)
    panels[-1].set_xlabel("Frequency (kHz)")


def _decibels(power: Floats) -> Floats:
    return 10 / np.log(10) * floored_log(power)
