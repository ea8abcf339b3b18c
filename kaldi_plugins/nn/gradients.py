"""Back-propagation through the TDNN."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.nn.network import Network, affine

LossGradient: TypeAlias = Callable[[Floats], Floats]
"""From the network's outputs to the loss's gradient with respect to them, in the same shape."""


def gradients(network: Network, frames: Floats, gradient_of: LossGradient) -> list[Floats]:
    """The loss's gradient for each layer. ``frames`` is (frames, inputs) or (sequences, frames, inputs)."""
    shape, hidden = frames.shape[:-1], frames
    inputs, is_active = [], []
    for index, offsets in enumerate(network.offsets):
        inputs.append(_flat(_splice(hidden, offsets)))
        activations = affine(inputs[-1], network.layers[index]).reshape(*shape, -1)
        is_active.append(activations > 0)
        np.maximum(activations, 0, out=activations)
        hidden = hidden + activations if index else activations
    gradient = _flat(gradient_of(affine(_flat(hidden), network.layers[-1]).reshape(*shape, -1)))
    result = [_affine_gradient(_flat(hidden), gradient)]
    gradient = (gradient @ network.layers[-1][:-1].T).reshape(*shape, -1)
    for index, offsets in reversed(list(enumerate(network.offsets))):
        gated = _flat(gradient * is_active[index])
        result.append(_affine_gradient(inputs[index], gated))
        if index:
            taps = (gated @ network.layers[index][:-1].T).reshape(*shape, len(offsets), -1)
            for tap, offset in sorted(enumerate(offsets), key=lambda pair: abs(pair[1])):
                here, there = _overlap(shape[-1], offset)
                gradient[..., there, :] += taps[..., here, tap, :]
    return result[::-1]


def _overlap(length: int, offset: int) -> tuple[slice, slice]:
    """The frames t for which t + offset is a frame too, and those."""
    count, start = max(length - abs(offset), 0), max(-offset, 0)
    return slice(start, start + count), slice(start + offset, start + offset + count)


def _splice(frames: Floats, offsets: tuple[int, ...]) -> Floats:
    spliced = np.empty((*frames.shape[:-1], len(offsets), frames.shape[-1]), frames.dtype)
    for tap, offset in enumerate(offsets):
        here, there = _overlap(frames.shape[-2], offset)
        spliced[..., : here.start, tap, :] = spliced[..., here.stop :, tap, :] = 0
        spliced[..., here, tap, :] = frames[..., there, :]
    return spliced.reshape(*frames.shape[:-1], -1)


def _flat(frames: Floats) -> Floats:
    return frames.reshape(-1, frames.shape[-1])


def _affine_gradient(inputs: Floats, gradient: Floats) -> Floats:
    return np.vstack((inputs.T @ gradient, gradient.sum(axis=0)))
