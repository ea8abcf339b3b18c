"""The gentle mode's light mask: a tiny network, trained through Whisper, that tempers the full mask.

It takes each band of each frame alone. Its features are ratios, so it serves any level and any mask network.
"""

import functools
from dataclasses import dataclass, field

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.model_files import ModelFormat, Settings
from kaldi_plugins.io.resources import shipped_model
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.nn.network import Network, affine
from kaldi_plugins.restore.buffers import Queue
from kaldi_plugins.restore.mask import Estimate
from kaldi_plugins.restore.spectra import NUM_BANDS

NUM_FEATURES, NUM_OUTPUTS = 12, 2
OFFSETS = ((0,),)
LOG_GAIN_RANGE = -3.0, 1.0

_FORMAT = ModelFormat("postfilter", 1)
_RECENT_FRAMES = 8
_PLACES = np.linspace(-1.5, 1.5, NUM_BANDS, dtype=np.float32)
_NEIGHBOURS = np.maximum(5 - abs(np.subtract.outer(*2 * [np.arange(NUM_BANDS)])), 0).astype(np.float32)
_NEIGHBOURS /= _NEIGHBOURS.sum(axis=0)


@dataclass(frozen=True, eq=False)
class Postfilter:
    """The network's two outputs are the exponent of the mask, and a log gain."""

    network: Network
    settings: Settings = field(default_factory=dict)
    scale: float = 1.0
    """Of all gains, so that clean speech keeps its level, to which training is deaf."""

    def __post_init__(self) -> None:
        network = self.network
        if (network.num_inputs, network.num_outputs, network.offsets) != (NUM_FEATURES, NUM_OUTPUTS, OFFSETS):
            raise InputError("its network does not fit the postfilter; the file is damaged")

    def gains(self, features: Floats) -> Floats:
        """Amplitude gains, (frames, bands), from ``PostfilterFeatures``."""
        hidden, last = self.network.layers
        units = affine(features.reshape(-1, NUM_FEATURES), hidden)
        outputs = affine(np.maximum(units, 0, out=units), last).reshape(-1, NUM_BANDS, NUM_OUTPUTS)
        log_gains = (outputs[..., 0] * features[..., 0] + outputs[..., 1]).clip(*LOG_GAIN_RANGE)
        return self.scale * np.exp(log_gains)

    def save(self, name: FileName) -> None:
        _FORMAT.save(name, self.network.to_arrays() | {"scale": np.array(self.scale)}, self.settings)

    @classmethod
    def load(cls, name: FileName) -> "Postfilter":
        file = _FORMAT.load(name)
        network = Network.from_file(file)
        with blame(file.name):
            return cls(network, file.settings, float(file.array("scale", 0, low=0)))


@functools.cache
def shipped_postfilter() -> Postfilter:
    return Postfilter.load(shipped_model("postfilter"))


class PostfilterFeatures:
    """From the estimates of a stream to (frames, bands, features). The first feature is the log mask."""

    def __init__(self) -> None:
        self._masks = Queue(_RECENT_FRAMES)

    def __call__(self, estimate: Estimate) -> Floats:
        masks = np.minimum(estimate.masks, 1.3)
        self._masks.put(masks.reshape(-1, NUM_BANDS))
        known = self._masks.take(len(self._masks))
        recent = sum(known[lag : lag - _RECENT_FRAMES] for lag in range(_RECENT_FRAMES)) / _RECENT_FRAMES
        floor = 1e-7 * estimate.mean_power.max(axis=1, keepdims=True) + 1e-30
        mean_power = (estimate.mean_power + floor)[:, None]
        speech_share = np.log((estimate.mean_speech[:, None] / mean_power).clip(0.01, 1))
        columns = (
            np.log(masks + 0.1),
            3 * masks - 1,
            3 * masks.mean(axis=1, keepdims=True) - 1,
            3 * np.reshape(recent, masks.shape) - 1,
            3 * masks @ _NEIGHBOURS - 1,
            3 * masks.mean(axis=2, keepdims=True) - 1,
            speech_share + 1,
            speech_share.mean(axis=2, keepdims=True) + 1,
            0.5 * np.log(estimate.power / mean_power + 1e-3) + 0.5,
            0.4 * np.log(mean_power / mean_power.max(axis=2, keepdims=True) + 1e-4) + 1,
            estimate.equaliser[:, None],
            _PLACES,
        )
        features = np.empty((NUM_FEATURES, *masks.shape), np.float32)
        for plane, column in zip(features, columns, strict=True):
            plane[...] = column
        return np.moveaxis(features.reshape(NUM_FEATURES, -1, NUM_BANDS), 0, -1)


class GentleGains:
    """From the estimates of a stream to the shipped postfilter's amplitude gains, (frames, bands)."""

    def __init__(self) -> None:
        self._postfilter, self._features = shipped_postfilter(), PostfilterFeatures()

    def __call__(self, estimate: Estimate) -> Floats:
        return self._postfilter.gains(self._features(estimate))
