"""The network's time-frequency mask, and the gains that the full mode makes of it."""

from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.nn.network import Network, NetworkStream
from kaldi_plugins.restore import layout
from kaldi_plugins.restore.buffers import MovingMean, Queue
from kaldi_plugins.restore.spectra import NUM_BANDS

_CONTEXT_STEPS = 150
"""The context is the 3 s on either side or, live, the last 6 s."""
_LEAST_MASK = 0.02
_BACKGROUND = 2e-4
_LARGEST_RESPONSE = 3.5


class Estimate(NamedTuple):
    """What the network makes of some steps of two frames each."""

    masks: Floats
    """(steps, 2, bands): the amplitude of the dry speech over that of the mixture."""
    power: Floats
    """(steps, 2, bands): the mixture's."""
    mean_speech: Floats
    """(steps, bands): the speech's power over the context."""
    mean_power: Floats
    """(steps, bands): the mixture's."""
    equaliser: Floats
    """(steps, bands): the log gains in power that undo the channel response."""


def context_window(live: bool) -> tuple[int, int]:
    """The steps before and after one that are its context."""
    return (2 * _CONTEXT_STEPS, 0) if live else (_CONTEXT_STEPS, _CONTEXT_STEPS)


class MaskEstimator:
    """Takes band powers, (frames, bands), in whole steps, and gives the estimate of those that are ready."""

    def __init__(self, network: Network, live: bool) -> None:
        self._network = NetworkStream(network.within(layout.LIVE_LOOKAHEAD) if live else network)
        self._input_context, self._output_context = (MovingMean(*context_window(live)) for _ in range(2))
        self._to_network, self._to_mask, self._to_finish, self._masks = Queue(), Queue(), Queue(), Queue()
        self._latest: Floats = np.zeros((1, layout.FRAMES_PER_STEP, NUM_BANDS), np.float32)

    def accept(self, bands: Floats, last: bool) -> Estimate:
        steps = bands.reshape(-1, layout.FRAMES_PER_STEP, NUM_BANDS)
        for queue in self._to_network, self._to_mask, self._to_finish:
            queue.put(steps)
        known = np.concatenate((self._latest, steps))
        self._latest = known[-1:]
        means = self._input_context.accept(*layout.moments(steps, known[:-1]), last)
        inputs = layout.network_input(self._to_network.take(len(means)), means)
        masks, knots = layout.network_output(self._network.accept(inputs, last=last))
        self._masks.put(masks)
        power = self._to_mask.take(len(masks))
        speech = (masks**2 * power).mean(axis=1)
        loudness = np.sqrt(speech @ layout.WITHOUT_EMPHASIS)[:, None]
        rows = np.concatenate((speech, (power[:, 0] + power[:, 1]) / 2, loudness, loudness * knots), axis=1)
        means = self._output_context.accept(np.ones_like(loudness), rows, last)
        speech, power, loudness, knots = np.split(means, np.cumsum([NUM_BANDS, NUM_BANDS, 1]), axis=1)
        knots = (knots / (loudness + 1e-30)).clip(-_LARGEST_RESPONSE, _LARGEST_RESPONSE)
        ready = self._masks.take(len(means)), self._to_finish.take(len(means))
        return Estimate(*ready, speech, power, knots @ layout.KNOTS_TO_BANDS)


def full_gains(estimate: Estimate) -> Floats:
    """(frames, bands): the mask, with the channel response undone and a faint, steady background left in.

    Recognisers that were trained on clean speech have heard such a background, and take holes for speech.
    """
    background = _BACKGROUND * estimate.mean_speech[:, None] / (estimate.power + 1e-30)
    power = estimate.masks**2
    power += np.minimum(background, 1).clip(_LEAST_MASK**2) * np.maximum(1 - power, 0)
    return np.sqrt(power * np.exp(estimate.equaliser)[:, None]).reshape(-1, NUM_BANDS)
