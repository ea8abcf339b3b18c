"""Talkers and noise in a small synthetic room, with the dry speech to measure against."""

import numpy as np
from scipy.signal import fftconvolve, lfilter

from kaldi_plugins.corpora.espeak import VOICES, synthesise

RATE = 8000
_TEXT = (
    "The night train crosses the river at seven, and waits for the morning papers. Please bring a warm coat, "
    "since the old waiting room has lost its stove, and nobody knows when a new one may come."
)


def speech(seconds, voice=0):
    """Half whispered: a synthesiser's steady pitch could be predicted like an echo."""
    (voiced,) = synthesise([(_TEXT, VOICES["test"][voice])], RATE)
    voiced = np.resize(voiced, round(seconds * RATE))
    envelope = np.sqrt(lfilter([0.02], [1, -0.98], voiced**2))
    return voiced + 0.2 * envelope * np.random.default_rng(voice).standard_normal(len(voiced))


def heard(dry, delays, seed, rt60=0.5, echo=1.0):
    """(samples, microphones). ``echo`` is the reverberation's amplitude over that of the direct sound."""
    random, time = np.random.default_rng(seed), np.arange(RATE // 2) / RATE
    impulses = random.standard_normal((len(delays), len(time))) * 10 ** (-3 * time / rt60) * (time > 0.03)
    impulses *= echo / np.linalg.norm(impulses, axis=1, keepdims=True)
    impulses[np.arange(len(delays)), delays] += 1
    return fftconvolve(impulses, dry[None], axes=1)[:, : len(dry)].T


def with_noise(microphones, delays, snr, seed=0):
    """From one place, and a little from each microphone itself."""
    random, size = np.random.default_rng(seed), microphones[:, 0].std() * 10 ** (-snr / 20)
    noise = heard(random.standard_normal(len(microphones)), delays, seed, 0.1, 0.1)
    return (microphones + size * (noise + 0.1 * random.standard_normal(noise.shape))).astype(np.float32)


def sdr(found, dry):
    """The scale-invariant signal-to-distortion ratio in dB. A shift in time ruins it."""
    fitted = dry * (found @ dry) / (dry @ dry)
    return 10 * np.log10((fitted @ fitted) / ((found - fitted) @ (found - fitted)))
