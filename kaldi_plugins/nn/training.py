"""Training the TDNN: Muon for the hidden matrices, and Adam for the biases and the last layer."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.nn.gradients import LossGradient, gradients
from kaldi_plugins.nn.network import Network

Gradients = Callable[[Network, Floats, LossGradient], list[Floats]]

_WARM_UP_STEPS = 20
_MOMENTUM = 0.9
_MUON_RATE = 0.02
_WEIGHT_DECAY = 0.03
_ADAM_RATE = 3e-3
_ADAM_BETA2 = 0.99
# These keep the averages of a dead unit from decaying into denormals, which are slow.
_LEAST_MOMENTUM, _LEAST_SQUARE = 1e-15, 1e-16


class Batch(NamedTuple):
    """``frames`` is (frames, inputs) or (sequences, frames, inputs), in float32."""

    frames: Floats
    gradient_of: LossGradient
    lookahead: int | None = None
    """Train the form that ``Network.within`` gives."""


def fit(
    network: Network, batches: Iterable[Batch], steps: int, *, rate: float = 1, backend: Gradients = gradients
) -> None:
    """Train in place on ``steps`` batches, at a learning rate that falls to 0. ``rate`` scales it."""
    hidden, last = network.layers[:-1], network.layers[-1]
    matrices = [_Muon(layer[:-1]) for layer in hidden]
    biases, output = [_Adam(layer[-1]) for layer in hidden], _Adam(last)
    for step, batch in zip(range(steps), batches, strict=False):
        scale = rate * min((step + 1) / _WARM_UP_STEPS, 1 - step / steps)
        found = _batch_gradients(network, batch, backend)
        for matrix, bias, gradient in zip(matrices, biases, found, strict=False):
            matrix.update(gradient[:-1], scale)
            bias.update(gradient[-1], scale)
        output.update(found[-1], scale)


def backend_for(precision: str) -> Gradients:
    """For the flag ``--precision``: float32 or bfloat16."""
    if precision == "float32":
        return gradients
    try:
        from kaldi_plugins.nn import bfloat16
    except ModuleNotFoundError:
        raise InputError("--precision=bfloat16 needs PyTorch; install kaldi-plugins[train]") from None
    return bfloat16.gradients


def squared_error(targets: Floats, metric: Floats) -> LossGradient:
    """Half the mean over t of the sum over lags of ``metric[lag]`` e[t] . e[t + lag], e the error.

    ``metric`` is symmetric about its middle, which is lag 0.
    """

    def gradient_of(outputs: Floats) -> Floats:
        error, middle = (outputs - targets) / len(outputs), len(metric) // 2
        gradient = metric[middle] * error
        for lag in range(1, middle + 1):
            gradient[lag:] += metric[middle + lag] * error[:-lag]
            gradient[:-lag] += metric[middle + lag] * error[lag:]
        return gradient

    return gradient_of


def _batch_gradients(network: Network, batch: Batch, backend: Gradients) -> list[Floats]:
    if batch.lookahead is None:
        return backend(network, batch.frames, batch.gradient_of)
    found = backend(network.within(batch.lookahead), batch.frames, batch.gradient_of)
    whole = [np.zeros_like(layer) for layer in network.layers]
    for gradient, part, (_, rows) in zip(whole, found, network.rows_within(batch.lookahead), strict=True):
        gradient[rows] = part
    return whole


class _Muon:
    """The Muon optimiser: Nesterov momentum, orthogonalised."""

    def __init__(self, weights: Floats) -> None:
        self._weights, self._momentum = weights, np.zeros_like(weights)

    def update(self, gradient: Floats, rate: float) -> None:
        self._momentum += (1 - _MOMENTUM) * (gradient - self._momentum) + _LEAST_MOMENTUM
        ahead = _MOMENTUM * self._momentum + (1 - _MOMENTUM) * gradient
        self._weights -= rate * _MUON_RATE * (_orthogonalised(ahead) + _WEIGHT_DECAY * self._weights)


class _Adam:
    def __init__(self, weights: Floats) -> None:
        self._weights, self._steps = weights, 0
        self._momentum, self._square = np.zeros_like(weights), np.zeros_like(weights)

    def update(self, gradient: Floats, rate: float) -> None:
        self._steps += 1
        self._momentum += (1 - _MOMENTUM) * (gradient - self._momentum) + _LEAST_MOMENTUM
        self._square += (1 - _ADAM_BETA2) * (gradient**2 + _LEAST_SQUARE - self._square)
        rate = rate * _ADAM_RATE * (1 - _ADAM_BETA2**self._steps) ** 0.5
        self._weights -= rate * self._momentum / np.sqrt(self._square)


def _orthogonalised(matrix: Floats) -> Floats:
    """The same singular vectors, with the singular values brought near 1 by Newton-Schulz steps."""
    matrix = matrix / (np.linalg.norm(matrix) + 1e-8)
    for _ in range(4):
        gram = matrix.T @ matrix
        matrix = 3.4445 * matrix + matrix @ (2.0315 * gram @ gram - 4.775 * gram)
    return matrix
