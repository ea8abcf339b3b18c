"""From the band powers of noisy audio to the gains that restore it."""

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.nn.network import Network, NetworkStream
from kaldi_plugins.restore import layout
from kaldi_plugins.restore.spectra import NUM_BANDS

_REACH = 150
"""In steps: the surroundings are the 3 s on either side or, live, the last 6 s."""
_LEAST_MASK = 0.02
_BACKGROUND = 2e-4
_LARGEST_COLOUR = 3.5


class Queue:
    """Rows that wait for results which come later."""

    def __init__(self) -> None:
        self._rows: Floats | None = None

    def put(self, rows: Floats) -> None:
        self._rows = rows if self._rows is None or not len(self._rows) else np.concatenate((self._rows, rows))

    def take(self, count: int) -> Floats:
        assert self._rows is not None
        taken, self._rows = self._rows[:count], self._rows[count:]
        return taken


class MovingMean:
    """The weighted mean of the rows from ``before`` each row to ``after`` it, or 0 where none has weight."""

    def __init__(self, before: int, after: int) -> None:
        self._before, self._after = before, after
        self._rows: Floats = np.empty(0)
        self._done = 0

    def accept(self, weights: Floats, values: Floats, last: bool) -> Floats:
        new = np.concatenate((weights * values, weights), axis=1)
        rows = np.concatenate((self._rows, new)) if len(self._rows) else new
        places = np.arange(self._done, len(rows) - (0 if last else self._after))
        sums = np.zeros((len(rows) + 1, rows.shape[1]))
        np.cumsum(rows, axis=0, dtype=float, out=sums[1:])
        ends, starts = np.minimum(places + self._after + 1, len(rows)), np.maximum(places - self._before, 0)
        within = (sums[ends] - sums[starts]).astype(values.dtype)
        dropped = max(self._done + len(places) - self._before, 0)
        self._rows, self._done = rows[dropped:], self._done + len(places) - dropped
        return within[:, :-1] / np.maximum(within[:, -1:], 1e-30)


class GainStream:
    """Takes whole steps of band powers, (steps, 2, bands), and gives amplitude gains of the same form."""

    def __init__(self, network: Network, live: bool) -> None:
        window = (2 * _REACH, 0) if live else (_REACH, _REACH)
        self._network = NetworkStream(network.within(layout.LIVE_LOOKAHEAD) if live else network)
        self._surroundings, self._usual = MovingMean(*window), MovingMean(*window)
        self._to_network, self._to_mask, self._to_finish, self._masks = Queue(), Queue(), Queue(), Queue()
        self._latest: Floats = np.zeros((1, layout.FRAMES_PER_STEP, NUM_BANDS), np.float32)

    def accept(self, steps: Floats, last: bool) -> Floats:
        for queue in self._to_network, self._to_mask, self._to_finish:
            queue.put(steps)
        known = np.concatenate((self._latest, steps))
        self._latest = known[-1:]
        means = self._surroundings.accept(*layout.moments(steps, known[:-1]), last)
        inputs = layout.network_input(self._to_network.take(len(means)), means)
        masks, colours = layout.network_output(self._network.accept(inputs, last=last))
        self._masks.put(masks)
        speech = (masks**2 * self._to_mask.take(len(masks))).mean(axis=1)
        loudness = np.sqrt(speech @ layout.WITHOUT_EMPHASIS)[:, None]
        rows = np.concatenate((speech, loudness, loudness * colours), axis=1)
        usual = self._usual.accept(np.ones_like(loudness), rows, last)
        return _finished(self._masks.take(len(usual)), self._to_finish.take(len(usual)), usual)


def _finished(masks: Floats, steps: Floats, usual: Floats) -> Floats:
    """The masks, with the colouring undone and a faint, steady background left in.

    Recognisers are trained on recordings that have one, and take holes in it for speech.
    """
    speech, loudness, colours = np.split(usual, [NUM_BANDS, NUM_BANDS + 1], axis=1)
    colours = (colours / (loudness + 1e-30)).clip(-_LARGEST_COLOUR, _LARGEST_COLOUR)
    background = np.minimum(_BACKGROUND * speech[:, None] / (steps + 1e-30), 1).clip(_LEAST_MASK**2)
    power = masks**2
    power += background * np.maximum(1 - power, 0)
    return np.sqrt(power * np.exp(colours @ layout.COLOURS_TO_BANDS)[:, None])
