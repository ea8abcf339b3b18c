"""The TDNN's gradients by PyTorch's autograd in bfloat16, for the long training of the shipped models.

Only of use on a CPU that has bfloat16 instructions: on any other it is far slower than NumPy.
"""

import torch

from kaldi_plugins.arrays import Floats
from kaldi_plugins.nn.gradients import LossGradient
from kaldi_plugins.nn.network import Network


def gradients(network: Network, frames: Floats, gradient_of: LossGradient) -> list[Floats]:
    layers = [torch.from_numpy(layer).bfloat16().requires_grad_() for layer in network.layers]
    hidden = torch.from_numpy(frames).bfloat16()
    for index, offsets in enumerate(network.offsets):
        padded = torch.nn.functional.pad(hidden, (0, 0, -offsets[0], offsets[-1]))
        taps = [padded.narrow(-2, offset - offsets[0], frames.shape[-2]) for offset in offsets]
        activations = _affine(torch.cat(taps, -1), layers[index]).relu()
        hidden = hidden + activations if index else activations
    outputs = _affine(hidden, layers[-1]).float()
    at_outputs = torch.from_numpy(gradient_of(outputs.detach().numpy()))
    return [gradient.float().numpy() for gradient in torch.autograd.grad(outputs, layers, at_outputs)]


def _affine(inputs: torch.Tensor, layer: torch.Tensor) -> torch.Tensor:
    return torch.nn.functional.linear(inputs, layer[:-1].T, layer[-1])
