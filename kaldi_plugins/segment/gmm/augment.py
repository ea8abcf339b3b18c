"""Variations on training audio, so that a model carries over to other voices, music and levels."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.segment.classes import BaseClass

_GAIN_DB = (-26.0, 10.0)
_BED_BELOW_SPEECH_DB = (5.0, 22.0)
_REMIX_SHARE = 0.5
_COLOUR_TERMS = 4
# The most by which the speed changes, in octaves, and the deviation of the equaliser's terms, in dB. A voice
# must keep its sex and its channel; music and noise may become quite another piece.
_SPEECH = (0.12, 1.5)
_OTHER = (0.8, 5.0)


class Reshaping(NamedTuple):
    """An excerpt at another speed and colour."""

    samples: Floats
    octaves: float
    colour: Floats
    """The equaliser's cosine terms, in dB."""

    def render(self) -> Floats:
        """Resample and equalise in one transform, keeping the power."""
        from scipy.fft import irfft, next_fast_len, rfft

        samples = self.samples
        size = next_fast_len(len(samples), real=True)
        new_size = next_fast_len(round(size * 2**self.octaves), real=True)
        spectrum = rfft(samples, size)
        axis = np.linspace(0, 1, 64)
        curve = self.colour @ np.cos(np.pi * np.outer(range(1, _COLOUR_TERMS + 1), axis))
        spectrum *= np.interp(np.linspace(0, 1, len(spectrum)), axis**2, 10 ** (curve / 20))
        varied = irfft(spectrum, new_size)[: len(samples) * new_size // size]
        return varied * (samples.std() / (varied.std() + 1e-6))


class Remix(NamedTuple):
    """A voice over music or noise."""

    voice: Reshaping
    bed: Reshaping
    bed_below_db: float

    def render(self) -> Floats:
        voice = self.voice.render()
        bed = np.resize(self.bed.render(), len(voice))
        return voice + np.float32(10 ** (-self.bed_below_db / 20) * voice.std() / (bed.std() + 1)) * bed


class Variation(NamedTuple):
    """Drawing one costs nothing, so every job draws them all, and renders only its share."""

    sound: Reshaping | Remix
    gain_db: float

    def render(self) -> Floats:
        return self.sound.render() * np.float32(10 ** (self.gain_db / 20))


class Augmenter:
    """Varies excerpts of audio, of which it is given some for each base class."""

    def __init__(self, excerpts: Mapping[BaseClass, Sequence[Floats]], random: np.random.Generator) -> None:
        self._excerpts, self._random = excerpts, random

    def vary(self, samples: Floats, base: BaseClass) -> Variation:
        """The excerpt at another speed, colour and level, or else a new mix of the same base class."""
        voices = self._excerpts.get(base._replace(background="-"))
        beds = self._excerpts.get(BaseClass("-", "clear", base.background))
        sound: Reshaping | Remix
        if base.sex == "-":
            sound = self._reshape(samples, *_OTHER)
        elif base.background != "-" and voices and beds and self._random.random() < _REMIX_SHARE:
            sound = self._remix(self._draw(voices), self._draw(beds))
        else:
            sound = self._reshape(samples, *_SPEECH)
        return Variation(sound, self._random.uniform(*_GAIN_DB))

    def _remix(self, voice: Floats, bed: Floats) -> Remix:
        parts = self._reshape(voice, *_SPEECH), self._reshape(bed, *_OTHER)
        return Remix(*parts, self._random.uniform(*_BED_BELOW_SPEECH_DB))

    def _reshape(self, samples: Floats, octaves: float, colour_db: float) -> Reshaping:
        random = self._random
        return Reshaping(
            samples, random.uniform(-octaves, octaves), random.normal(0, colour_db, _COLOUR_TERMS)
        )

    def _draw(self, excerpts: Sequence[Floats]) -> Floats:
        return excerpts[int(self._random.integers(len(excerpts)))]
