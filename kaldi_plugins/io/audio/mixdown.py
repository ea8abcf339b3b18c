"""Mixing channels down to one without losing a talker.

The mix is the channels' mean, but for two cases in which the mean loses speech:
- A channel that is wired with the opposite polarity would cancel the others, so it is inverted.
- In surround sound, the other channels' music would mask the centre's dialogue, so they are turned down.
"""

import numpy as np

from kaldi_plugins.arrays import Floats

_INVERTED_CORRELATION = -0.8  # at which the mean of two channels loses 10 dB
_FADE_SAMPLES = 128
_CENTRE_LEAD = 10 ** (15 / 10)  # in power, over the sum of the others
_UNUSED_CENTRE = 10 ** (-30 / 10)  # in power, relative to the loudest channel


def channel_gains(powers: Floats, centre: int | None) -> Floats:
    """The share of each channel in the mix, from their powers, shape (channels,). The shares sum to 1."""
    gains = np.ones(len(powers))
    if centre is not None and powers[centre] > _UNUSED_CENTRE * powers.max():
        others = np.delete(np.sqrt(powers), centre).sum() ** 2  # at worst they add in phase
        gains *= np.sqrt(powers[centre] / max(_CENTRE_LEAD * others, powers[centre]))
        gains[centre] = 1
    return gains / gains.sum()


def polarities(block: Floats) -> Floats:
    """1 or -1 for each channel of a block (samples, channels): -1 if it opposes those before it."""
    signs = np.ones(block.shape[1], np.float32)
    rows = np.array(block.T, np.float64, order="C")
    rows -= rows.sum(axis=1, keepdims=True) / max(len(block), 1)
    mix = rows[0]
    for index, row in enumerate(rows[1:], 1):
        if mix @ row < _INVERTED_CORRELATION * np.sqrt((mix @ mix) * (row @ row)):
            signs[index] = -1
        mix += signs[index] * row
    return signs


class Mixer:
    """Mixes successive blocks (samples, channels). Each depends only on itself and the block before it."""

    def __init__(self) -> None:
        self._weights: Floats | None = None

    def mix(self, block: Floats, gains: Floats) -> Floats:
        weights = (polarities(block) * gains).astype(np.float32)
        mix = block @ weights
        if self._weights is not None and (self._weights != weights).any():  # a jump would click
            start = block[:_FADE_SAMPLES]
            fade = np.linspace(1, 0, _FADE_SAMPLES, dtype=np.float32)[: len(start)]
            mix[: len(start)] += fade * (start @ (self._weights - weights))
        self._weights = weights
        return mix


class LiveMixer:
    """Mixes pieces of any size, a tenth of a second late. One channel passes at once."""

    def __init__(self, rate: int, channels: int, centre: int | None) -> None:
        self._size, self._centre, self._mixer = max(rate // 10, 1), centre, Mixer()
        self._pending: Floats = np.zeros((0, channels), np.float32)
        self._energies = np.zeros(channels)

    def accept(self, piece: Floats, *, last: bool = False) -> Floats:
        if piece.shape[1] == 1:
            return piece[:, 0]
        samples = np.concatenate([self._pending, piece])
        ready = len(samples) if last else len(samples) - len(samples) % self._size
        self._pending, mixed = samples[ready:], [samples[:0, 0]]
        for start in range(0, ready, self._size):
            block = samples[start : start + self._size]
            self._energies += energies(block)
            mixed.append(self._mixer.mix(block, channel_gains(self._energies, self._centre)))
        return np.concatenate(mixed)


def energies(block: Floats) -> Floats:
    return np.einsum("tc,tc->c", block, block, dtype=np.float64)
