"""Room impulse responses (RIRs) for test data. The shipped models train in those of ``training_rooms``."""

import numpy as np

from kaldi_plugins.arrays import Floats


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
