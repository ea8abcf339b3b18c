"""What restoration is trained for: the error in the log-mel spectra and cepstra that recognisers work on."""

import numpy as np
from scipy.fft import dct

from kaldi_plugins.arrays import Floats
from kaldi_plugins.features.mel import hz_to_mel, triangular_filters
from kaldi_plugins.restore.layout import KNOTS_TO_BANDS, LARGEST_MASK, WITHOUT_EMPHASIS, network_output
from kaldi_plugins.restore.spectra import CENTRES_HZ, NUM_BANDS
from kaldi_plugins.restore.training.examples import Example

_NUM_MELS = 32
_MEL_EDGES = np.linspace(hz_to_mel(20), hz_to_mel(8000), _NUM_MELS + 2)
_TO_MELS = triangular_filters(hz_to_mel(CENTRES_HZ), _MEL_EDGES)
# A recogniser divides each cepstrum by its deviation, which falls with the index, and reads few beyond C12.
_CEPSTRAL_WEIGHTS = np.interp(np.arange(_NUM_MELS), [0, 8, 13, 20], [0.4, 2.5, 2.5, 1])
_DCT = dct(np.eye(_NUM_MELS), norm="ortho")
_METRIC = ((_DCT * _CEPSTRAL_WEIGHTS) @ _DCT.T).astype(np.float32)
_FLOOR = 1e-3
_DEEPEST_FLOOR = 1e-5
_DELTA_FRAMES = 3
_KNEE = 2.0
_BAND_WEIGHT = 0.01
_EQUALISER_WEIGHT = 0.025


class Loss:
    """For a batch of examples. After ``gradient_of``, ``value`` holds the loss per frame."""

    def __init__(self, batch: Example) -> None:
        self._batch, self.value = batch, 0.0

    def gradient_of(self, outputs: Floats) -> Floats:
        batch, self.value = self._batch, 0.0
        masks, knots = network_output(outputs)
        masks = masks.reshape(batch.mixture.shape)
        restored = masks**2 * batch.mixture
        mean = batch.mean_speech[:, None]
        gradient = self._mel_gradient(restored, mean) + self._band_gradient(restored, mean)
        gradient *= 2 * restored * (1 - masks / LARGEST_MASK)
        gradients = gradient.reshape(*outputs.shape[:2], -1), self._equaliser_gradient(knots)
        frames = masks.size // NUM_BANDS
        self.value /= frames
        return np.concatenate(gradients, axis=-1) / frames

    def _mel_gradient(self, restored: Floats, mean: Floats) -> Floats:
        """By the restored power. The error's change counts too, for the sake of the deltas."""
        floor = _floor_under(mean @ _TO_MELS)
        floored = restored @ _TO_MELS + floor
        error = np.log(floored / (self._batch.speech @ _TO_MELS + floor))
        gradient = self._distance_gradient(error)
        change = self._distance_gradient(error[:, _DELTA_FRAMES:] - error[:, :-_DELTA_FRAMES])
        gradient[:, _DELTA_FRAMES:] += change
        gradient[:, :-_DELTA_FRAMES] -= change
        return gradient / floored @ _TO_MELS.T

    def _distance_gradient(self, error: Floats) -> Floats:
        """Of each frame's distance, not its square: hopeless frames then do not blur the others."""
        gradient = error @ _METRIC
        growth = np.sqrt(1 + np.einsum("...b,...b", gradient, error) / _KNEE**2)
        self.value += _KNEE**2 * float((growth - 1).sum(dtype=float))
        return gradient / growth[..., None]

    def _band_gradient(self, restored: Floats, mean: Floats) -> Floats:
        """A little weight on the narrow bands keeps the harmonics, for pitch trackers and the ear."""
        floor = _floor_under(mean)
        floored = restored + floor
        error = np.log(floored / (self._batch.speech + floor))
        self.value += _BAND_WEIGHT * float(np.vdot(error, error)) / 2
        return _BAND_WEIGHT * error / floored

    def _equaliser_gradient(self, knots: Floats) -> Floats:
        """The estimates are averaged over the speech, so it is their average that must be right."""
        sequences, steps, _ = knots.shape
        power = (self._batch.speech @ WITHOUT_EMPHASIS).reshape(sequences, steps, -1).sum(-1, keepdims=True)
        weights = np.sqrt(power) + 1e-6
        weights /= weights.sum(axis=1, keepdims=True)
        error = (weights * knots).sum(axis=1) @ KNOTS_TO_BANDS - self._batch.equaliser
        scale = _EQUALISER_WEIGHT * self._batch.speech.shape[1]
        self.value += scale * float(np.vdot(error, error)) / 2
        return scale * weights * (error @ KNOTS_TO_BANDS.T)[:, None]


def _floor_under(mean: Floats) -> Floats:
    """What lies 30 dB under a band's mean power matters to no recogniser."""
    return _FLOOR * mean + _DEEPEST_FLOOR * mean.mean(axis=-1, keepdims=True)
