"""Variations on training audio, so that a model carries over to other voices, music and levels."""

from collections.abc import Mapping, Sequence

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.segment.classes import BaseClass

_GAIN_DB = (-26.0, 10.0)
_BED_BELOW_SPEECH_DB = (5.0, 22.0)
_REMIX_SHARE = 0.5
# The most by which the speed changes, in octaves, and the deviation of the equaliser's terms, in dB. A voice
# must keep its sex and its channel; music and noise may become quite another piece.
_SPEECH = (0.12, 1.5)
_OTHER = (0.8, 5.0)


class Augmenter:
    """Varies excerpts of audio, of which it is given some for each base class."""

    def __init__(self, excerpts: Mapping[BaseClass, Sequence[Floats]], random: np.random.Generator) -> None:
        self._excerpts, self._random = excerpts, random

    def vary(self, samples: Floats, base: BaseClass) -> Floats:
        """The excerpt at another speed, colour and level, or else a new mix of the same base class."""
        voices = self._excerpts.get(base._replace(background="-"))
        beds = self._excerpts.get(BaseClass("-", "clear", base.background))
        if base.sex == "-":
            samples = self._reshape(samples, *_OTHER)
        elif base.background != "-" and voices and beds and self._random.random() < _REMIX_SHARE:
            samples = self._remix(self._draw(voices), self._draw(beds))
        else:
            samples = self._reshape(samples, *_SPEECH)
        return samples * np.float32(10 ** (self._random.uniform(*_GAIN_DB) / 20))

    def _remix(self, voice: Floats, bed: Floats) -> Floats:
        voice = self._reshape(voice, *_SPEECH)
        bed = np.resize(self._reshape(bed, *_OTHER), len(voice))
        gain = 10 ** (-self._random.uniform(*_BED_BELOW_SPEECH_DB) / 20)
        return voice + np.float32(gain * voice.std() / (bed.std() + 1)) * bed

    def _reshape(self, samples: Floats, octaves: float, colour_db: float) -> Floats:
        """Resample and equalise in one transform, keeping the power."""
        from scipy.fft import irfft, next_fast_len, rfft

        size = next_fast_len(len(samples), real=True)
        new_size = next_fast_len(round(size * 2 ** self._random.uniform(-octaves, octaves)), real=True)
        spectrum = rfft(samples, size)
        axis = np.linspace(0, 1, 64)
        curve = self._random.normal(0, colour_db, 4) @ np.cos(np.pi * np.outer(range(1, 5), axis))
        spectrum *= np.interp(np.linspace(0, 1, len(spectrum)), axis**2, 10 ** (curve / 20))
        varied = irfft(spectrum, new_size)[: len(samples) * new_size // size]
        return varied * (samples.std() / (varied.std() + 1e-6))

    def _draw(self, excerpts: Sequence[Floats]) -> Floats:
        return excerpts[int(self._random.integers(len(excerpts)))].astype(np.float32)
