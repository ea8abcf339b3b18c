"""Back-propagation through the TDNN."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.nn.network import Network, affine

Slope: TypeAlias = Callable[[Floats], Floats]
"""A loss, as its derivative by the network's outputs, from those outputs."""


def gradients(network: Network, frames: Floats, slope_of: Slope) -> list[Floats]:
    """The loss's derivative by each layer. ``frames`` is (frames, inputs) or (sequences, frames, inputs)."""
    shape, hidden = frames.shape[:-1], frames
    inputs, is_active = [], []
    for index, offsets in enumerate(network.offsets):
        inputs.append(_flat(_splice(hidden, offsets)))
        activations = affine(inputs[-1], network.layers[index]).reshape(*shape, -1)
        is_active.append(activations > 0)
        np.maximum(activations, 0, out=activations)
        hidden = hidden + activations if index else activations
    slope = _flat(slope_of(affine(_flat(hidden), network.layers[-1]).reshape(*shape, -1)))
    result = [_affine_gradient(_flat(hidden), slope)]
    slope = (slope @ network.layers[-1][:-1].T).reshape(*shape, -1)
    for index, offsets in reversed(list(enumerate(network.offsets))):
        gated = _flat(slope * is_active[index])
        result.append(_affine_gradient(inputs[index], gated))
        if index:
            taps = (gated @ network.layers[index][:-1].T).reshape(*shape, len(offsets), -1)
            for tap, offset in sorted(enumerate(offsets), key=lambda pair: abs(pair[1])):
                here, there = overlap(shape[-1], offset)
                slope[..., there, :] += taps[..., here, tap, :]
    return result[::-1]


def overlap(length: int, offset: int) -> tuple[slice, slice]:
    """The frames t for which t + offset is a frame too, and those."""
    count, start = max(length - abs(offset), 0), max(-offset, 0)
    return slice(start, start + count), slice(start + offset, start + offset + count)


def _splice(frames: Floats, offsets: tuple[int, ...]) -> Floats:
    spliced = np.empty((*frames.shape[:-1], len(offsets), frames.shape[-1]), frames.dtype)
    for tap, offset in enumerate(offsets):
        here, there = overlap(frames.shape[-2], offset)
        spliced[..., : here.start, tap, :] = spliced[..., here.stop :, tap, :] = 0
        spliced[..., here, tap, :] = frames[..., there, :]
    return spliced.reshape(*frames.shape[:-1], -1)


def _flat(frames: Floats) -> Floats:
    return frames.reshape(-1, frames.shape[-1])


def _affine_gradient(inputs: Floats, slope: Floats) -> Floats:
    return np.vstack((inputs.T @ slope, slope.sum(axis=0)))
