"""Random channels for training, at 16 kHz: equalisers, microphones, band limits, compressors and codecs."""

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.channels import through_codec
from kaldi_plugins.augment.draws import log_uniform
from kaldi_plugins.augment.levels import amplitude, at_unit_level
from kaldi_plugins.features.mel import hz_to_mel
from kaldi_plugins.features.resample import resample

RATE = 16000


def cosine_series(terms: Floats, axis: Floats) -> Floats:
    """A smooth equaliser from its cepstral terms, on an axis from 0 to 1."""
    return terms @ np.cos(np.pi * np.outer(np.arange(1, len(terms) + 1), axis))


def random_gain_db(hz: Floats, deviation_db: float, random: np.random.Generator) -> Floats:
    """A smooth equaliser, with most of its detail at low frequencies."""
    return cosine_series(random.normal(0, deviation_db, 8) / np.sqrt(np.arange(1, 9)), np.sqrt(hz / hz[-1]))


def random_equaliser(hz: Floats, depth_db: float, random: np.random.Generator) -> Floats:
    """An amplitude response with a tilt and some peaks on the mel scale, each of about that depth."""
    knots = random.integers(3, 13)
    decibels = depth_db * (random.standard_normal(knots) + random.normal() * np.linspace(-1, 1, knots))
    places = np.linspace(0, hz_to_mel(RATE / 2), 64)
    fine = 10 ** (np.interp(places, np.linspace(0, places[-1], knots), decibels) / 20)
    return np.interp(hz, 700 * np.expm1(places / 1127), fine).astype(np.float32)


def random_microphone(hz: Floats, random: np.random.Generator) -> Floats:
    """The amplitude response of a microphone that may also lack bass or treble."""
    response = random_equaliser(hz, random.uniform(1, 5), random)
    if random.random() < 0.5:
        response *= (hz**2 / (hz**2 + log_uniform(80, 700, random) ** 2)) ** random.uniform(0.5, 1)
    if random.random() < 0.3:
        response /= (1 + (hz / log_uniform(1200, 6000, random)) ** 2) ** random.uniform(0.4, 1.1)
    return response


def random_band_limit(hz: Floats, top_hz: float, random: np.random.Generator) -> Floats:
    """The power response of a lower sample rate, a telephone line or a low-pass filter."""
    kind = random.random()
    gains = (hz <= (min(top_hz, 4000) if kind < 0.14 else top_hz)).astype(np.float32)
    if 0.07 < kind < 0.2:
        band = 1 / (1 + (log_uniform(100, 350, random) / (hz + 1)) ** 6)
        band /= 1 + (hz / random.uniform(3300, 3900)) ** random.uniform(20, 60)
        gains *= band + 10 ** -random.uniform(3.5, 8)
    elif 0.2 < kind < 0.3:
        gains *= 1 / (1 + (hz / random.uniform(4000, 7800)) ** 60) + 10 ** -random.uniform(3, 8)
    return gains


def random_compression(samples: Floats, random: np.random.Generator) -> Floats:
    """As a broadcaster's compressor or an overdriven amplifier does."""
    if random.random() < 0.4:
        return at_unit_level(np.tanh(samples * np.float32(log_uniform(0.3, 2, random))))
    steps = samples.reshape(-1, 160)
    power = np.convolve(np.vecdot(steps, steps) / 160, np.hanning(11) / 5, "same")
    gains = (power + 0.01) ** -random.uniform(0.15, 0.4)
    return at_unit_level((steps * gains.astype(np.float32)[:, None]).ravel())


def random_telephone(samples: Floats, random: np.random.Generator) -> Floats:
    """Through 8 kHz, often in a line's band, and now and then GSM."""
    from scipy.fft import irfft, rfft

    hz = np.linspace(1, 4000, len(samples) // 4 + 1, dtype=np.float32)
    spectrum = rfft(samples)[: len(hz)]
    if random.random() < 0.7:
        spectrum /= 1 + (random.uniform(100, 350) / hz) ** 4 + (hz / random.uniform(3200, 3900)) ** 24
    narrow = at_unit_level(irfft(spectrum))
    if random.random() < 0.3:
        narrow = through_codec(np.clip(narrow / 12, -1, 1), RATE // 2, "GSM610")
    return at_unit_level(resample(narrow, RATE // 2, RATE))


def random_transmission(spectra: Floats, hz: Floats, random: np.random.Generator) -> Floats:
    """Band limits and a transform codec's holes, on power spectra (frames, bins)."""
    curve = 10 ** (random_gain_db(hz, 1.5, random) / 10)
    if random.random() < 0.3:
        curve /= 1 + (log_uniform(60, 400, random) / (hz + 1)) ** 6
    if random.random() < 0.25:
        curve /= 1 + np.minimum((hz / random.uniform(5300, 7600)) ** 80, 1e9)
    spectra = spectra * curve.astype(np.float32)
    if random.random() < 0.15:
        bands = spectra[:, 1:].reshape(len(spectra), -1, 16)
        power = bands.mean(axis=2) * random.lognormal(0, 0.7, bands.shape[:2])
        holes = power < power.max(axis=1, keepdims=True) * amplitude(-2 * random.uniform(25, 50))
        spectra[:, 1:] *= np.where(holes, np.float32(0.01), np.float32(1)).repeat(16, axis=1)
    return spectra
