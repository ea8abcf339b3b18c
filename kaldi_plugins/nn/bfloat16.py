"""The same gradients through PyTorch in bfloat16, for the long training of the shipped models.

It is about twice as fast as NumPy on a CPU that has bfloat16 instructions, and far slower on any other.
"""

import torch

from kaldi_plugins.arrays import Floats
from kaldi_plugins.nn.gradients import Slope, overlap
from kaldi_plugins.nn.network import Network


def gradients(network: Network, frames: Floats, slope_of: Slope) -> list[Floats]:
    layers = [torch.from_numpy(layer).bfloat16() for layer in network.layers]
    shape, hidden = frames.shape[:-1], torch.from_numpy(frames).bfloat16()
    inputs, activations = [], []
    for index, offsets in enumerate(network.offsets):
        padded = torch.nn.functional.pad(hidden, (0, 0, -offsets[0], offsets[-1]))
        taps = [padded.narrow(-2, offset - offsets[0], shape[-1]) for offset in offsets]
        inputs.append(torch.cat(taps, -1).flatten(0, -2))
        activations.append(_affine(inputs[-1], layers[index]).relu_().view(*shape, -1))
        hidden = hidden + activations[-1] if index else activations[-1]
    outputs = _affine(hidden.flatten(0, -2), layers[-1]).view(*shape, -1)
    slope = torch.from_numpy(slope_of(outputs.float().numpy())).bfloat16().flatten(0, -2)
    result = [_affine_gradient(hidden.flatten(0, -2), slope)]
    slope = (slope @ layers[-1][:-1].T).view(*shape, -1)
    for index, offsets in reversed(list(enumerate(network.offsets))):
        gated = torch.ops.aten.threshold_backward(slope, activations[index], 0).flatten(0, -2)
        result.append(_affine_gradient(inputs[index], gated))
        if index:
            by_tap = (gated @ layers[index][:-1].T).view(*shape, len(offsets), -1)
            for tap, offset in enumerate(offsets):
                here, there = overlap(shape[-1], offset)
                slope[..., there, :].add_(by_tap[..., here, tap, :])
    return result[::-1]


def _affine(inputs: torch.Tensor, layer: torch.Tensor) -> torch.Tensor:
    return torch.addmm(layer[-1], inputs, layer[:-1])


def _affine_gradient(inputs: torch.Tensor, slope: torch.Tensor) -> Floats:
    return torch.vstack(((slope.T @ inputs).T, slope.sum(0))).float().numpy()
