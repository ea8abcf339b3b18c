"""ARMA smoothing of feature trajectories (Chen and Bilmes, "MVA Processing of Speech Features")."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats, as_features
from kaldi_plugins.errors import InputError
from kaldi_plugins.streams import Backlog, Stream

MAX_ORDER = 50
# The impulse response halves, or better, every ``order`` frames; float32 has 24 bits.
_HALVINGS = 24


def arma_filter(features: ArrayLike, order: int = 2) -> Floats:
    """Replace each frame by the mean of the last ``order`` outputs, itself and the next ``order`` inputs.

    The first and last ``order`` frames stay as they are.
    """
    _require_order(order)
    frames = as_features(features)
    count = len(frames) - order
    if not 0 < order < count:
        return frames.copy()
    # The recursion is y[t] = drive[t] + (y[t-1] + ... + y[t-order]) / width; the first rows make y = x.
    width, head = 2 * order + 1, frames[:order]
    drive = sum((frames[lag : lag + count] for lag in range(1, order + 1)), frames[:count]) / width
    drive[:order] = head - (head.cumsum(axis=0) - head) / width
    return np.concatenate((head, _feed_back(drive, order)[order:], frames[count:]))


class ArmaStream(Stream[Floats]):
    """``arma_filter`` on live frames, with the same numbers. It waits for ``order`` frames."""

    def __init__(self, order: int = 2) -> None:
        _require_order(order)
        self._order, self._frames = order, Backlog()
        self._outputs: Floats | None = None

    def _accept(self, piece: Floats) -> Floats:
        frames, order = self._frames, self._order
        frames.append(piece)
        pending = frames.rows(frames.start, frames.end)
        if len(pending) <= order:
            return pending[:0]
        # The filter leaves its first frames as they are, so given the last outputs it carries on from them.
        past = pending[:0] if self._outputs is None else self._outputs
        outputs = arma_filter(np.concatenate((past, pending)), order)[: len(past) + len(pending) - order]
        self._outputs = outputs[max(len(outputs) - order, 0) :].copy()
        frames.drop_before(frames.end - order)
        return outputs[len(past) :]

    def _finish(self) -> Floats:
        return self._frames.rows(self._frames.start, self._frames.end)


def _require_order(order: int) -> None:
    if not 0 <= order <= MAX_ORDER:
        raise InputError(f"the ARMA order is {order}, but must be from 0 to {MAX_ORDER}")


def _feed_back(drive: Floats, order: int) -> Floats:
    """Convolve with the recursion's impulse response, which reaches no further than the next block."""
    own, carried = _response_matrices(order)
    size, dim = len(own), drive.shape[1]
    blocks = np.zeros((-(-len(drive) // size), size, dim), np.float32)
    blocks.reshape(-1, dim)[: len(drive)] = drive
    result = own @ blocks
    result[1:] += carried @ blocks[:-1]
    return result.reshape(-1, dim)[: len(drive)]


@functools.lru_cache(maxsize=4)
def _response_matrices(order: int) -> tuple[Floats, Floats]:
    """What a block of input adds to its own block of output, and to the next."""
    size = _HALVINGS * order
    response = [1.0]
    while len(response) < 2 * size:
        response.append(sum(response[-order:]) / (2 * order + 1))
    lags = np.subtract.outer(np.arange(2 * size), np.arange(size))
    matrix = np.tril(np.array(response, np.float32)[lags])
    return matrix[:size], matrix[size:]
