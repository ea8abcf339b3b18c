"""Shoebox rooms by Allen and Berkley's image method, for any number of sources and microphones.

Every reflection until the RT60 is an image source, with its own fractional delay to each microphone. So the
reverberation too has the coherence between microphones that a beamformer would meet in such a room.
"""

from dataclasses import dataclass, replace

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.rooms import Rir, reverberation_time

SOUND_SPEED = 343.0

_OVERSAMPLING = 16
_SINC_REACH = 32  # taps before the first arrival
_HIGH_PASS_HZ = 40
_WALL_GAP = 0.5
_CALIBRATION_RATE, _CALIBRATION_ROUNDS, _RT60_TOLERANCE = 16000, 6, 0.02


@dataclass(frozen=True)
class Shoebox:
    """Lengths are in metres, from one corner."""

    sides: Floats
    """(3,)."""
    reflection: Floats
    """(3,): the pressure reflection coefficient of the two walls across each axis."""
    microphones: Floats
    """(microphones, 3)."""
    sources: Floats
    """(sources, 3): the talker, then those of noise."""
    rt60: float

    def rir(self, source: int, rate: int) -> Rir:
        """The direct sound has a gain of 1 at the first microphone, and falls on a tap there."""
        from scipy.fft import irfft, next_fast_len, rfft

        distances = np.linalg.norm(self.microphones - self.sources[source], axis=1)
        onset = _SINC_REACH + int((distances[0] - distances.min()) / SOUND_SPEED * rate)
        length = onset + round(self.rt60 * rate)
        size = next_fast_len(length + rate // 10, real=True)  # the high-pass rings on
        reach = distances[0] + self.rt60 * SOUND_SPEED
        places, (x, y, z) = zip(*(self._images(source, axis, reach) for axis in range(3)), strict=True)
        gains = x[:, None, None] * y[:, None] * z
        arrivals = []
        for microphone in self.microphones.astype(np.float32):
            x, y, z = (np.square(each - own) for each, own in zip(places, microphone, strict=True))
            squares = x[:, None, None] + y[:, None] + z
            is_heard = squares < reach**2
            paths = np.sqrt(squares[is_heard])
            delays = (paths - float(distances[0])) * (_OVERSAMPLING * rate / SOUND_SPEED)
            slots = (delays + (_OVERSAMPLING * onset + 0.5)).astype(np.intp)
            arrivals.append(np.bincount(slots, gains[is_heard] / paths, _OVERSAMPLING * size))
        # Dropping the bins above the Nyquist rate gives each arrival its sinc. The high-pass is Allen and
        # Berkley's remedy for the offset that builds up, since all reflections are positive.
        spectra = rfft(np.array(arrivals, np.float32))[:, : size // 2 + 1]
        s = 1j * np.fft.rfftfreq(size, 1 / rate) / _HIGH_PASS_HZ
        taps = irfft(spectra * (distances[0] * s**2 / (s**2 + 2**0.5 * s + 1)), size)
        return Rir(taps[:, :length].astype(np.float32), onset)

    def _images(self, source: int, axis: int, reach: float) -> tuple[Floats, Floats]:
        """Along one axis: the images' coordinates, and what the walls leave of their pressure."""
        side, place = self.sides[axis], self.sources[source, axis]
        count = int(reach / side) + 1
        orders = np.arange(-count, count + 1)
        places = orders * side + np.where(orders % 2, side - place, place)
        return places.astype(np.float32), (self.reflection[axis] ** abs(orders)).astype(np.float32)


def random_shoebox(
    rt60: float, distance: float, array: Floats, noise_sources: int, random: np.random.Generator
) -> Shoebox:
    """A room of a size that is usual for its RT60, with the talker ``distance`` from the first microphone.

    ``array`` is (microphones, 3), from the first one. Neither it nor ``noise_sources`` changes the rest.
    """
    angle, rise = random.uniform(0, 2 * np.pi), min(random.uniform(0, 0.7), 0.7 * distance)
    across = np.sqrt(distance**2 - rise**2)
    to_talker = np.array([across * np.cos(angle), across * np.sin(angle), rise])
    margin = 2 * _WALL_GAP + 0.1  # the widest array fits
    floor = random.uniform(0.8, 1.25, 2) * (3 + 6 * rt60)
    floor = np.maximum(floor, abs(to_talker[:2]) + random.uniform(2, 2.5, 2) * margin)
    sides = np.array([*floor, random.uniform(2.3, 2.8) + 1.5 * rt60])
    least, most = margin + np.maximum(-to_talker[:2], 0), floor - margin - np.maximum(to_talker[:2], 0)
    first = np.array([*random.uniform(least, most), random.uniform(0.8, 1.3)])
    sources = [first + to_talker]
    while len(sources) <= noise_sources:
        place = random.uniform(_WALL_GAP, sides - _WALL_GAP)
        if np.linalg.norm(place - first) > margin and np.linalg.norm(place - sources[0]) > _WALL_GAP:
            sources.append(place)
    # Eyring's formula, with the same loss a metre along each axis, which keeps the decay near exponential.
    reflection = 10 ** (-2 * sides / (SOUND_SPEED * rt60))
    room = _calibrated(Shoebox(sides, reflection, first[None], np.array(sources), rt60))
    return replace(room, microphones=first + array)


def circular_array(microphones: int, radius: float) -> Floats:
    """(microphones, 3), level and evenly spaced, from the first one."""
    angles = 2 * np.pi * np.arange(microphones) / microphones
    return radius * np.stack([np.cos(angles) - 1, np.sin(angles), 0 * angles], axis=1)


def _calibrated(room: Shoebox) -> Shoebox:
    """A shoebox's field is not diffuse, and decays more slowly than Eyring says. So measure, and correct."""
    for _ in range(_CALIBRATION_ROUNDS):
        excess = reverberation_time(room.rir(0, _CALIBRATION_RATE).taps[0], _CALIBRATION_RATE) / room.rt60
        if abs(excess - 1) < _RT60_TOLERANCE:
            break
        room = replace(room, reflection=room.reflection**excess)
    return room
