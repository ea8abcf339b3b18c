"""Speed perturbation, equalisation and reverberation in one transform, on loops of ``SAMPLES`` samples."""

import numpy as np
from scipy.fft import irfft, next_fast_len

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.channels import spectrum_at_length
from kaldi_plugins.augment.draws import any_of
from kaldi_plugins.augment.levels import at_unit_level
from kaldi_plugins.augment.training_channels import random_gain_db
from kaldi_plugins.augment.training_rooms import two_band_room
from kaldi_plugins.segment.neural.features import FRAME_SAMPLES, RATE

FRAMES = 256
SAMPLES = FRAMES * FRAME_SAMPLES

_BINS = SAMPLES // 2 + 1
_CURVE_HZ = np.linspace(0, RATE / 2, 1025)
_ROOMS = 200


def source_frames(speed: float) -> int:
    """How many frames ``Effects.reshape`` needs to play them at about this speed."""
    return int(next_fast_len(round(FRAMES * speed)))


class Effects:
    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._rooms = [two_band_room(SAMPLES, random) for _ in range(_ROOMS)]

    def reshape(self, samples: Floats, equaliser_db: float, in_room: float, tilt_db: float = 0) -> Floats:
        """Resampled to ``SAMPLES``, equalised at random, and with the chance ``in_room`` reverberated."""
        spectrum = spectrum_at_length(samples, SAMPLES).astype(np.complex64)
        decibels = random_gain_db(_CURVE_HZ, equaliser_db, self._random)
        decibels += tilt_db * np.log2(_CURVE_HZ / 500 + 0.1)
        curve = 10 ** (decibels / 20) * (_CURVE_HZ > 30)
        spectrum *= curve.astype(np.float32).repeat(_BINS // 1024)[:_BINS]
        if self._random.random() < in_room:
            spectrum *= any_of(self._rooms, self._random)
        return at_unit_level(irfft(spectrum))
