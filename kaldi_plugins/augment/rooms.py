"""Room impulse responses (RIRs) for data sets. The shipped models train in those of ``training_rooms``."""

from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError

_BLOCK, _BLOCKS_AT_ONCE = 4096, 32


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
    """The full convolution of (samples,) with (microphones, taps), uniformly partitioned.

    Many short transforms stay in the cache and run side by side, so they beat one long one.
    """
    from scipy.fft import irfft, rfft

    def spectra(rows: Floats) -> Floats:
        """(rows, blocks, bins)."""
        padded = np.zeros((len(rows), rows.shape[1] + -rows.shape[1] % _BLOCK), np.float32)
        padded[:, : rows.shape[1]] = rows
        return rfft(padded.reshape(len(rows), -1, _BLOCK), 2 * _BLOCK)

    partitions, length = spectra(taps).swapaxes(0, 1), len(samples) + taps.shape[1] - 1
    output = np.zeros((len(taps), length // _BLOCK + 3, _BLOCK), np.float32)
    for first in range(0, -(-len(samples) // _BLOCK), _BLOCKS_AT_ONCE):
        (blocks,) = spectra(samples[None, first * _BLOCK : (first + _BLOCKS_AT_ONCE) * _BLOCK])
        sums = np.zeros((len(taps), len(blocks) + len(partitions) - 1, _BLOCK + 1), np.complex64)
        for delay, partition in enumerate(partitions):
            sums[:, delay : delay + len(blocks)] += partition[:, None] * blocks
        heard, last = irfft(sums), first + sums.shape[1]
        output[:, first:last] += heard[..., :_BLOCK]
        output[:, first + 1 : last + 1] += heard[..., _BLOCK:]
    return output.reshape(len(taps), -1)[:, :length]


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
