"""A minimum variance distortionless response (MVDR) beamformer that the mask steers, with no geometry.

Souden, Benesty and Affes, "On Optimal Frequency-Domain Multichannel Linear Filtering for Noise Reduction".
With S and N the spatial covariances of the speech and of the noise in a bin, (channels, channels), and u
the first channel's unit vector:

    w = (N^-1 S)^p u / trace((N^-1 S)^p),   output = w^H y

Theirs has p = 1. The mask lets noise into S, which a higher power takes out again: in the limit, S is its
principal generalised eigenvector alone. A finite one still keeps both of two talkers who are about as loud.
"""

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.restore.adaptive import AdaptiveFilter, Blocks, same_source, weighted_sum
from kaldi_plugins.restore.spectra import Spectra, Stft

HOP_HUNDREDTHS = 4
"""Windows of 120 ms hold the early echoes, and the delays between microphones that are metres apart."""

_BLOCKS, _LIVE_BLOCKS = Blocks(12, 20, 20), Blocks(6, 40, 0)
_SQUARINGS = 2
_LOADING = 1e-5
_FRAMES_A_MICROPHONE = 2, 5
"""With fewer than the first the output is the first channel, and from the second on the beamformer's."""
_LOCATING_BINS = np.s_[20:500:2]
"""From 150 Hz to 4 kHz."""


def mvdr_weights(speech: Spectra, inverse_noise: Spectra, squarings: int = _SQUARINGS) -> Spectra:
    """w, (bins, channels), for p = 2 ** squarings. A bin without speech passes the first channel."""
    product = inverse_noise @ speech
    has_speech = _trace(product) > 1e-12
    product[~has_speech] = np.diag(np.eye(speech.shape[1])[0])
    for _ in range(squarings):
        product /= _trace(product)[:, None, None]
        product = product @ product
    return product[..., 0] / _trace(product)[:, None]


class Beamformer(AdaptiveFilter):
    """The noise is taken from all blocks nearby, and the speech from those of the same talker."""

    def __init__(self, stft: Stft, live: bool) -> None:
        super().__init__(stft.speech_bins, _LIVE_BLOCKS if live else _BLOCKS)

    def accept(self, spectra: Spectra, last: bool) -> Spectra:
        """From (frames, channels + 1, bins), the last being the first one masked, to (frames, 1, bins)."""
        masked, given = (np.square(abs(spectra[:, each, : self._bins])) for each in (-1, 0))
        return self._filter(spectra[:, :-1], np.minimum(masked / (given + 1e-20), 1), last)

    def _measure(self, spectra: Spectra, guides: Floats) -> tuple[Spectra, ...]:
        by_bin, shares = np.ascontiguousarray(spectra.T, np.complex64), guides.T[:, None].astype(np.float32)
        conjugate = by_bin.conj().swapaxes(1, 2)
        speech, noise = (by_bin * shares) @ conjugate, (by_bin * ((1 - shares) ** 4 + 1e-4)) @ conjugate
        return speech, noise, shares.mean(axis=(1, 2))[_LOCATING_BINS], spectra.any(axis=(1, 2)).sum()

    def _design(self, statistics: list[Spectra], nearness: Floats, own: int) -> Spectra | None:
        speech, noise, presence, frames = statistics
        channels = speech.shape[-1]
        trust = np.interp((nearness > 0) @ frames / channels, _FRAMES_A_MICROPHONE, (0, 1))
        if not trust:
            return None
        inverse = _loaded_inverse(weighted_sum(nearness, noise))
        likeness = _likeness(speech[:, _LOCATING_BINS], inverse[_LOCATING_BINS], presence, own)
        weights = mvdr_weights(weighted_sum(nearness * same_source(likeness, own, 0.2, 0.6), speech), inverse)
        return (trust * weights + (1 - trust) * np.eye(channels)[0]).astype(np.complex64)

    def _apply(self, weights: Spectra, spectra: Spectra) -> Spectra:
        return (spectra * weights.T.conj()).sum(axis=1, keepdims=True)

    def _unfiltered(self, spectra: Spectra) -> Spectra:
        return spectra[:, :1]


def _loaded_inverse(noise: Spectra) -> Spectra:
    """Raising the diagonal makes a singular covariance, as of a duplicated microphone, invertible."""
    loaded = noise.astype(complex)
    diagonal = np.einsum("fcc->fc", loaded)
    diagonal += _LOADING * diagonal + 1e-10 * diagonal.mean(axis=1, keepdims=True) + 1e-20
    return np.linalg.inv(loaded)


def _likeness(speech: Spectra, inverse_noise: Spectra, presence: Floats, own: int) -> Floats:
    """Of each block's speech covariance to that of block ``own``, once the noise has been made white.

    In a bin it is 0 for noise or an unrelated direction, and 1 - 1 / channels for the same direction.
    """
    blocks, bins, channels, _ = speech.shape
    probes = np.stack((inverse_noise @ speech[own] @ inverse_noise, inverse_noise), axis=-1)
    traces = (speech.reshape(blocks, bins, -1).swapaxes(0, 1) @ probes.reshape(bins, -1, 2).conj()).real
    shared, power = traces.T
    overlap = shared / (power * power[own] + 1e-30) - 1 / channels
    weights = presence * presence[own]
    total = weights.sum(axis=1) + 0.02 * presence[own].sum() + 1e-20
    return ((weights * overlap).sum(axis=1) / total).astype(np.float32)


def _trace(matrices: Spectra) -> Floats:
    return np.einsum("fcc->f", matrices).real
