"""The spectra that training mixes: speech as a microphone hears it, and noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.channels import spectrum_at_length, through_codec
from kaldi_plugins.augment.draws import any_of, log_uniform
from kaldi_plugins.augment.noise import babble, excerpt
from kaldi_plugins.augment.training_channels import RATE, random_equaliser, random_microphone
from kaldi_plugins.augment.training_rooms import IMPULSE_SAMPLES, Rooms
from kaldi_plugins.restore.spectra import Spectra, transform_at

RUMBLE_BINS = 3

_SIZE = 6 * IMPULSE_SAMPLES
_ROOM_SHARE = 0.55
_PAUSE_SHARE = 0.3
_DAMAGE_SHARE = 0.08
_BABBLE_SHARE = 0.22
_GENERATED_SHARE = 0.18


class Speech(NamedTuple):
    """Spectra of unit power, and the band powers with and without the room and the microphone."""

    heard: Spectra
    heard_bands: Floats
    dry_bands: Floats
    has_room: bool


class Sources:
    """Draws 4.8 s of sound at a call. ``speech`` and each of the ``noises`` are samples at 16 kHz."""

    def __init__(self, speech: Floats, noises: Sequence[Floats], random: np.random.Generator) -> None:
        self._speech, self._noises, self._random = speech, noises, random
        self._rooms, self._transform = Rooms(_SIZE, random), transform_at(RATE)
        self._hz = self._rooms.hz

    def speech(self) -> Speech:
        random = self._random
        samples = self._excerpt(self._speech, self._length_at_speed(0.11))
        if random.random() < _PAUSE_SHARE:
            start = int(random.integers(len(samples)))
            pause = [start - 300, start, (end := start + log_uniform(0.3, 2.5, random) * RATE), end + 300]
            samples *= np.interp(np.arange(len(samples)), pause, [1, 0, 0, 1]).astype(np.float32)
        dry: Spectra = spectrum_at_length(samples, _SIZE) * random_equaliser(
            self._hz, random.uniform(0, 2.5), random
        )
        heard = dry
        if has_room := random.random() < _ROOM_SHARE:
            heard = heard * self._rooms()
        if random.random() < (0.5 if has_room else 0.2):
            heard = heard * random_microphone(self._hz, random)
        if random.random() < _DAMAGE_SHARE:
            heard = self._damaged(heard)
        spectra = self._frames(heard)
        bands = self._transform.bands(spectra)
        dry_bands = bands if heard is dry else self._transform.bands(self._frames(dry))
        return Speech(spectra, bands, dry_bands, has_room)

    def noise(self) -> Spectra:
        random, kind = self._random, self._random.random()
        if kind < _BABBLE_SHARE or (not self._noises and kind < 0.5):
            return self._frames(self._babble())
        if kind < _BABBLE_SHARE + _GENERATED_SHARE or not self._noises:
            return self._frames(self._generated())
        spectrum = self._at_random_speed(any_of(self._noises, random), 0.25)
        if random.random() < 0.15:
            spectrum = spectrum.conj()  # backwards
        return self._frames(spectrum * self._rooms() if random.random() < 0.25 else spectrum)

    def own_noise(self, recordings: Sequence[Floats]) -> Spectra:
        """Hardly changed, since these are the noises that will be met."""
        return self._frames(self._at_random_speed(any_of(recordings, self._random), 0.04))

    def _babble(self) -> Spectra:
        random, length = self._random, self._length_at_speed(0.1)
        talkers = int(log_uniform(4, 30, random))
        spectrum = spectrum_at_length(
            babble(lambda: self._excerpt(self._speech, length), talkers, random), _SIZE
        )
        return spectrum * (self._rooms() - random.random()) if random.random() < 0.8 else spectrum

    def _generated(self) -> Spectra:
        """Coloured noise, which may clatter or hum."""
        random, kind = self._random, self._random.random()
        samples = random.standard_normal(_SIZE, np.float32)
        if kind < 0.3:
            samples *= log_uniform(0.05, 0.5, random)
            for start in random.integers(_SIZE - 4000, size=int(log_uniform(3, 40, random))):
                time = np.arange(4000) / RATE
                ring = np.sin(2 * np.pi * random.uniform(300, 7000, (3, 1)) * time).sum(axis=0)
                knock = random.random() * ring + random.standard_normal(len(time))
                fading = np.exp(random.normal() - time / log_uniform(0.003, 0.06, random))
                samples[start : start + len(time)] += knock * fading
        corner_hz, tilt = log_uniform(50, 2000, random), random.uniform(0, 1.3)
        spectrum = fft.rfft(samples) * (1 + self._hz / corner_hz) ** -tilt
        if kind > 0.8:
            spacing = int(log_uniform(48, 500, random) * _SIZE / RATE)
            harmonics = spectrum[::spacing][: random.integers(3, 60)]
            harmonics *= log_uniform(10, 200, random)
        return spectrum

    def _damaged(self, spectrum: Spectra) -> Spectra:
        """Clipped, or through a codec."""
        kind = self._random.choice(["clipping", "GSM610", "VORBIS"], p=[0.5, 0.3, 0.2])
        size = _SIZE // 2 if kind == "GSM610" else _SIZE
        samples = fft.irfft(spectrum, size)
        samples *= 0.5 / (abs(samples).max() + 1e-20)
        if kind == "clipping":
            limit = self._random.uniform(0.1, 0.4)
            return fft.rfft(samples.clip(-limit, limit))
        return spectrum_at_length(through_codec(samples, RATE * size // _SIZE, kind), _SIZE)

    def _length_at_speed(self, spread: float) -> int:
        return fft.next_fast_len(int(_SIZE * np.exp(spread * self._random.uniform(-1.7, 1.7))), real=True)

    def _excerpt(self, samples: Floats, length: int) -> Floats:
        return excerpt(samples, int(self._random.integers(len(samples))), length).astype(np.float32)

    def _at_random_speed(self, recording: Floats, spread: float) -> Spectra:
        return spectrum_at_length(self._excerpt(recording, self._length_at_speed(spread)), _SIZE)

    def _frames(self, spectrum: Spectra) -> Spectra:
        """Of unit power, rumble aside. The start goes, since the end's echoes have wrapped round into it."""
        spectra = self._transform.analyse(fft.irfft(spectrum, _SIZE)[IMPULSE_SAMPLES - 320 :])
        return spectra * np.float32(
            np.sqrt(len(spectra)) / (np.linalg.norm(spectra[:, RUMBLE_BINS:]) + 1e-20)
        )
