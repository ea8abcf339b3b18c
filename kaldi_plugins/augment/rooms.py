"""Room impulse responses (RIRs) for data sets. The shipped models train in those of ``training_rooms``."""

from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError


class Rir(NamedTuple):
    """The impulse responses from one source to each microphone."""

    taps: Floats
    """(microphones, taps)."""
    onset: int
    """The tap at which the direct sound reaches the first microphone."""

    def apply(self, samples: Floats) -> Floats:
        """(microphones, samples), in step with the source at the first microphone."""
        return convolve(samples, self.taps)[:, self.onset : self.onset + len(samples)]


def measured_rir(taps: Floats, rate: int) -> Rir:
    """From recorded responses (microphones, taps), without the silence before them and of unit energy.

    The direct sound is the first strong peak: far from the source, a reflection can be stronger.
    """
    size = np.abs(taps[0])
    rise = int(np.argmax(size > 0.4 * size.max()))
    onset = rise + int(np.argmax(size[rise : rise + rate // 2000 + 1]))
    energy = np.square(size[onset:], dtype=float)
    if len(energy) > 2 * rate and energy[len(energy) // 2 :].sum() > energy.sum() / 4:
        raise InputError("it does not die away, so it is no impulse response")
    start = max(onset - rate // 20, 0)  # the sound may reach another microphone first
    return Rir(taps[:, start:] / np.linalg.norm(taps[0]), onset - start)


def convolve(samples: Floats, taps: Floats) -> Floats:
    """The full convolution of (samples,) with (microphones, taps), by overlap-add."""
    from scipy.fft import irfft, next_fast_len, rfft

    tail = taps.shape[1] - 1
    size = next_fast_len(min(len(samples), max(8 * tail, 1 << 16)) + tail, real=True)
    response, output = rfft(taps, size), np.zeros((len(taps), len(samples) + tail), np.float32)
    for start in range(0, len(samples), size - tail):
        block = samples[start : start + size - tail]
        output[:, start : start + size] += irfft(rfft(block, size) * response, size)[:, : len(block) + tail]
    return output


def reverberation_time(taps: Floats, rate: int) -> float:
    """RT60 as ISO 3382's T30: the slope of Schroeder's energy decay curve between -5 and -35 dB."""
    energy = np.cumsum(np.square(taps[::-1], dtype=float))[::-1]
    decay_db = 10 * np.log10(energy / energy[0] + 1e-30)
    fitted = np.flatnonzero((decay_db <= -5) & (decay_db >= -35))
    return float(-60 / np.polyfit(fitted / rate, decay_db[fitted], 1)[0])


def polack_rir(rt60: float, direct_to_reverberant: float, rate: int, random: np.random.Generator) -> Floats:
    """Polack's model of a room, of unit energy: the direct sound, then noise that falls 60 dB in ``rt60`` s.

    ``direct_to_reverberant`` is the ratio of the two energies in dB.
    """
    first_reflection = round(0.003 * rate)
    time = np.arange(max(round(rt60 * rate), 1)) / rate
    tail = random.standard_normal(len(time)) * 10 ** (-3 * time / rt60)
    tail *= 10 ** (-direct_to_reverberant / 20) / np.linalg.norm(tail)
    rir = np.concatenate([[1], np.zeros(first_reflection), tail])
    return (rir / np.linalg.norm(rir)).astype(np.float32)


def reverberate(samples: Floats, rir: Floats) -> Floats:
    from scipy.signal import oaconvolve

    return oaconvolve(samples, rir)[: len(samples)]
