"""What microphones, rooms, lines and codecs do to a sound. Sounds here are loops of ``SAMPLES`` samples."""

from io import BytesIO

import numpy as np
import soundfile
from scipy.fft import irfft, next_fast_len, rfft

from kaldi_plugins.arrays import Floats
from kaldi_plugins.features.resample import resample
from kaldi_plugins.segment.neural.features import FRAME_SAMPLES, HZ, RATE
from kaldi_plugins.segment.training.material import any_of, log_uniform

FRAMES = 256
SAMPLES = FRAMES * FRAME_SAMPLES

_BINS = SAMPLES // 2 + 1
_CURVE_HZ = np.linspace(0, RATE / 2, 1025)
_ROOMS = 200


def gain(decibels: float) -> float:
    return float(10 ** (decibels / 20))


def at_unit_level(samples: Floats) -> Floats:
    return samples / np.float32(np.sqrt(samples @ samples / len(samples)) + 1e-9)


def source_frames(speed: float) -> int:
    """How many frames ``Effects.reshape`` needs to play them at about this speed."""
    return int(next_fast_len(round(FRAMES * speed)))


class Effects:
    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._rooms = [self._room() for _ in range(_ROOMS)]

    def reshape(self, samples: Floats, colour_db: float, in_room: float, tilt_db: float = 0) -> Floats:
        """Stretched to ``SAMPLES``, equalised at random, and with the chance ``in_room`` reverberated."""
        spectrum = np.zeros(_BINS, np.complex64)
        own = rfft(samples)[:_BINS]
        spectrum[: len(own)] = own
        decibels = self._colour(_CURVE_HZ, colour_db) + tilt_db * np.log2(_CURVE_HZ / 500 + 0.1)
        curve = 10 ** (decibels / 20) * (_CURVE_HZ > 30)
        spectrum *= curve.astype(np.float32).repeat(_BINS // 1024)[:_BINS]
        if self._random.random() < in_room:
            spectrum *= any_of(self._rooms, self._random)
        return at_unit_level(irfft(spectrum))

    def compress(self, samples: Floats) -> Floats:
        """As a broadcaster's compressor or an overdriven amplifier does."""
        if self._random.random() < 0.4:
            return at_unit_level(np.tanh(samples * np.float32(log_uniform(0.3, 2, self._random))))
        steps = samples.reshape(-1, 160)
        power = np.convolve(np.vecdot(steps, steps) / 160, np.hanning(11) / 5, "same")
        gains = (power + 0.01) ** -self._random.uniform(0.15, 0.4)
        return at_unit_level((steps * gains.astype(np.float32)[:, None]).ravel())

    def telephone(self, samples: Floats) -> Floats:
        """Through 8 kHz, often in a line's band, and now and then GSM."""
        random, hz = self._random, np.linspace(1, 4000, SAMPLES // 4 + 1, dtype=np.float32)
        spectrum = rfft(samples)[: len(hz)]
        if random.random() < 0.7:
            spectrum /= 1 + (random.uniform(100, 350) / hz) ** 4 + (hz / random.uniform(3200, 3900)) ** 24
        narrow = at_unit_level(irfft(spectrum))
        if random.random() < 0.3:
            file = BytesIO()
            soundfile.write(file, np.clip(narrow / 12, -1, 1), RATE // 2, "GSM610", format="WAV")
            narrow = soundfile.read(BytesIO(file.getvalue()), dtype="float32")[0][: len(narrow)]
        return at_unit_level(resample(narrow, RATE // 2, RATE))

    def transmit(self, spectra: Floats) -> Floats:
        """Band limits and a transform codec's holes, on power spectra."""
        random = self._random
        curve = 10 ** (self._colour(HZ, 1.5) / 10)
        if random.random() < 0.3:
            curve /= 1 + (log_uniform(60, 400, random) / (HZ + 1)) ** 6
        if random.random() < 0.25:
            curve /= 1 + np.minimum((HZ / random.uniform(5300, 7600)) ** 80, 1e9)
        spectra = spectra * curve.astype(np.float32)
        if random.random() < 0.15:
            bands = spectra[:, 1:].reshape(len(spectra), -1, 16)
            power = bands.mean(axis=2) * random.lognormal(0, 0.7, bands.shape[:2])
            holes = power < power.max(axis=1, keepdims=True) * gain(-2 * random.uniform(25, 50))
            spectra[:, 1:] *= np.where(holes, np.float32(0.01), np.float32(1)).repeat(16, axis=1)
        return spectra

    def _colour(self, hz: Floats, deviation_db: float) -> Floats:
        orders = np.arange(1, 9)
        terms = self._random.normal(0, deviation_db, len(orders)) / np.sqrt(orders)
        return terms @ np.cos(np.pi * np.outer(orders, np.sqrt(hz / hz[-1])))

    def _room(self) -> Floats:
        """The spectrum of the direct sound, a few early echoes, and a tail whose treble dies first."""
        random, time = self._random, np.arange(2 * RATE) / RATE
        rt60 = log_uniform(0.2, 1.0, random) if random.random() < 0.85 else random.uniform(1, 2.2)
        white = random.standard_normal(len(time))
        bass = np.convolve(white, np.ones(6) / 6, "same")
        tail = bass * 10 ** (-3 * time / rt60) + (white - bass) * 10 ** (-random.uniform(3, 6) * time / rt60)
        tail[: RATE // 250] = 0
        tail[random.integers(30, 600, 6)] += random.normal(0, 0.2 * np.linalg.norm(tail), 6)
        tail *= gain(-random.uniform(-14, 13)) / np.linalg.norm(tail)
        tail[0] = 1
        return rfft(tail.astype(np.float32), SAMPLES)
