"""Variations on training audio, so that a model carries over to other voices, music and levels."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.draws import any_of
from kaldi_plugins.augment.levels import amplitude
from kaldi_plugins.augment.training_channels import cosine_series
from kaldi_plugins.segment.classes import BaseClass

_GAIN_DB = (-26.0, 10.0)
_BED_BELOW_SPEECH_DB = (5.0, 22.0)
_REMIX_SHARE = 0.5
_EQUALISER_TERMS = 4
# The most by which the speed changes, in octaves, and the deviation of the equaliser's terms, in dB. A voice
# must keep its sex and its channel; music and noise may become quite another piece.
_SPEECH = (0.12, 1.5)
_OTHER = (0.8, 5.0)


class Perturbation(NamedTuple):
    """An excerpt at another speed, and equalised."""

    samples: Floats
    octaves: float
    equaliser: Floats
    """The equaliser's cosine terms, in dB."""

    def render(self) -> Floats:
        """Resample and equalise in one transform, keeping the power."""
        from scipy.fft import irfft, next_fast_len, rfft

        samples = self.samples
        size = next_fast_len(len(samples), real=True)
        new_size = next_fast_len(round(size * 2**self.octaves), real=True)
        spectrum = rfft(samples, size)
        axis = np.linspace(0, 1, 64)
        curve = cosine_series(self.equaliser, axis)
        spectrum *= np.interp(np.linspace(0, 1, len(spectrum)), axis**2, 10 ** (curve / 20))
        varied = irfft(spectrum, new_size)[: len(samples) * new_size // size]
        return varied * (samples.std() / (varied.std() + 1e-6))


class Remix(NamedTuple):
    """A voice over music or noise."""

    voice: Perturbation
    bed: Perturbation
    bed_below_db: float

    def render(self) -> Floats:
        voice = self.voice.render()
        bed = np.resize(self.bed.render(), len(voice))
        return voice + np.float32(amplitude(-self.bed_below_db) * voice.std() / (bed.std() + 1)) * bed


class Variation(NamedTuple):
    """Drawing one costs nothing, so every job draws them all, and renders only its shard."""

    sound: Perturbation | Remix
    gain_db: float

    def render(self) -> Floats:
        return self.sound.render() * np.float32(amplitude(self.gain_db))


class Augmenter:
    """Varies excerpts of audio, of which it is given some for each base class."""

    def __init__(self, excerpts: Mapping[BaseClass, Sequence[Floats]], random: np.random.Generator) -> None:
        self._excerpts, self._random = excerpts, random

    def vary(self, samples: Floats, base: BaseClass) -> Variation:
        """The excerpt at another speed, equalisation and level, or else a new mix of the same base class."""
        voices = self._excerpts.get(base._replace(background="-"))
        beds = self._excerpts.get(BaseClass("-", "clear", base.background))
        sound: Perturbation | Remix
        if base.sex == "-":
            sound = self._perturb(samples, *_OTHER)
        elif base.background != "-" and voices and beds and self._random.random() < _REMIX_SHARE:
            sound = self._remix(any_of(voices, self._random), any_of(beds, self._random))
        else:
            sound = self._perturb(samples, *_SPEECH)
        return Variation(sound, self._random.uniform(*_GAIN_DB))

    def _remix(self, voice: Floats, bed: Floats) -> Remix:
        parts = self._perturb(voice, *_SPEECH), self._perturb(bed, *_OTHER)
        return Remix(*parts, self._random.uniform(*_BED_BELOW_SPEECH_DB))

    def _perturb(self, samples: Floats, octaves: float, equaliser_db: float) -> Perturbation:
        random = self._random
        return Perturbation(
            samples, random.uniform(-octaves, octaves), random.normal(0, equaliser_db, _EQUALISER_TERMS)
        )
