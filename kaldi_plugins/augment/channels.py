"""Channels: telephone filters, equalisers, codecs and speed."""

import functools
from collections.abc import Callable
from io import BytesIO
from typing import TypeAlias

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.features.resample import resample

Filter: TypeAlias = Callable[[Floats], Floats]
Response: TypeAlias = tuple[tuple[float, float], ...]
"""Gains in dB at rising frequencies in Hz. It is linear in between, and level beyond the ends."""

TELEPHONE_RATE = 8000

_G712_GAIN = 0.69529625
_G712_BIQUADS = (
    (1, 1.9714084, 1, 1, 1.5681495, 0.69044531),
    (1, -1.9930131, 1, 1, -1.797044, 0.8301293),
)
# As measured through FaNT, the tool that made Aurora-2.
_MIRS: Response = (
    *((0, -65), (50, -49.3), (100, -31.7), (150, -18.9), (200, -13.2), (250, -10.3), (300, -8.6)),
    *((400, -7.0), (500, -6.3), (600, -6.1), (800, -4.9), (1000, -3.6), (1300, -1.9), (1600, -0.4)),
    *((2000, -0.2), (2500, 1.3), (3000, 2.1), (3200, 2.0), (3400, 0.5), (3500, -0.3), (3600, -3.0)),
    *((3700, -12), (3800, -29.9), (3900, -64.2)),
)
_FILTER_SECONDS = 0.128  # long enough to follow a response in steps of 50 Hz


def g712(samples: Floats) -> Floats:
    """ITU-T G.712 at 8 kHz: flat from 300 to 3400 Hz."""
    from scipy.signal import sosfilt

    return (_G712_GAIN * sosfilt(_G712_BIQUADS, samples)).astype(np.float32)


def mirs(samples: Floats) -> Floats:
    """The modified intermediate reference system at 8 kHz: a handset, which rises towards 3 kHz."""
    return equalise(samples, _MIRS, TELEPHONE_RATE)


def telephone(samples: Floats, rate: int, *, handset: bool = True) -> Floats:
    """Audio of any rate as it comes down a telephone line: through MIRS, or without a handset G.712."""
    narrow = resample(samples, rate, TELEPHONE_RATE)
    return resample(mirs(narrow) if handset else g712(narrow), TELEPHONE_RATE, rate)[: len(samples)]


def gain_db(response: Response, frequencies: Floats) -> Floats:
    return np.interp(frequencies, *np.transpose(response))


def equalise(samples: Floats, response: Response, rate: int) -> Floats:
    """Filter with a frequency response, without delay."""
    from scipy.signal import oaconvolve

    return oaconvolve(np.asarray(samples, np.float32), _taps(response, rate), mode="same")


def through_codec(samples: Floats, rate: int, codec: str) -> Floats:
    """Encode and decode samples between -1 and 1. ``codec`` is a subtype of libsndfile's, such as GSM610."""
    import soundfile

    file = BytesIO()
    soundfile.write(file, samples, rate, codec, format="OGG" if codec in ("VORBIS", "OPUS") else "WAV")
    return soundfile.read(BytesIO(file.getvalue()), len(samples), dtype="float32")[0]


def spectrum_at_length(samples: Floats, length: int) -> Floats:
    """Speed perturbation: the spectrum of the samples once resampled to ``length``, but for a factor."""
    from scipy.fft import rfft

    spectrum = rfft(samples)[: length // 2 + 1]
    return np.pad(spectrum, (0, length // 2 + 1 - len(spectrum)))


@functools.lru_cache(maxsize=32)
def _taps(response: Response, rate: int) -> Floats:
    from scipy.signal import firwin2

    frequencies = np.linspace(0, rate / 2, 4097)
    length = round(_FILTER_SECONDS * rate) | 1
    gains = 10 ** (gain_db(response, frequencies) / 20)
    return firwin2(length, frequencies, gains, window="hann", fs=rate).astype(np.float32)
