"""Keeping dead and clipped microphones out of an array."""

import numpy as np

from kaldi_plugins.arrays import Bools, Floats
from kaldi_plugins.restore.buffers import MovingMean, Queue
from kaldi_plugins.restore.spectra import Spectra

_CONTEXT_FRAMES = 300
_SILENT = 1e-5
"""Of the median microphone's power."""
_STEADY, _LIVELY = 0.12, 0.2
"""The envelope's deviation over its mean: hiss and hum stay under the first, and speech is over both."""
_CLIPPED_SHARE = 0.02


class MicrophoneCheck:
    """Gives each frame of a faulty microphone the spectrum of the first sound one.

    A copy adds nothing to the filters that follow, and does them no harm. The first channel, which is their
    reference, is thus always a sound one.
    """

    def __init__(self, live: bool) -> None:
        window = (2 * _CONTEXT_FRAMES, 0) if live else (_CONTEXT_FRAMES, _CONTEXT_FRAMES)
        self._context, self._spectra = MovingMean(*window), Queue()

    def accept(self, spectra: Spectra, hops: Floats, last: bool) -> Spectra:
        """Spectra are (frames, channels, bins), and ``hops`` their newest samples, in the place of bins."""
        self._spectra.put(spectra)
        power = np.square(abs(spectra[..., 3:]), dtype=float).sum(axis=-1)
        measures = np.concatenate((power, np.sqrt(power), _is_clipped(hops)), axis=1, dtype=float)
        is_heard = np.reshape(hops.any(axis=(1, 2)), (-1, 1))
        power, envelope, clipped = np.split(self._context.accept(1.0 * is_heard, measures, last), 3, 1)
        ready = self._spectra.take(len(power))
        deviation = np.sqrt(np.maximum(power - envelope**2, 0)) / (envelope + 1e-30)
        is_dead = power <= _SILENT * np.sort(power, axis=1)[:, power.shape[1] // 2, None]
        is_dead |= (deviation < _STEADY) & (deviation * ~is_dead > _LIVELY).any(axis=1, keepdims=True)
        is_dead |= ~ready.any(axis=2)
        least_clipped = np.where(is_dead, 1, clipped).min(axis=1, keepdims=True)
        is_faulty = is_dead | (clipped > _CLIPPED_SHARE + 3 * least_clipped)
        if not is_faulty.any():
            return ready
        chosen = np.where(is_faulty, is_faulty.argmin(axis=1)[:, None], np.arange(power.shape[1]))
        return ready[np.arange(len(ready))[:, None], chosen]


def _is_clipped(hops: Floats) -> Bools:
    """Whether more of a hop's samples lie at its peak than rounding to 16 bits would put there."""
    sizes = abs(hops)
    peaks = sizes.max(axis=-1)
    at_peak = (sizes == peaks[..., None]).sum(axis=-1)
    return at_peak > 1.5 + 2 * hops.shape[-1] / np.sqrt(peaks + 1)
