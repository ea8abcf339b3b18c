"""A small residual time-delay network, and its training by least squares."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError

_BLOCK_FRAMES = 1024
_TAPS = 3
_MOMENTUM = 0.9
_WARM_UP_STEPS = 20
_MATRIX_RATE = 0.02
_WEIGHT_DECAY = 0.03
_ADAM_RATE = 3e-3
_ADAM_MEMORY = 0.99


@dataclass(frozen=True, eq=False)
class Network:
    """Hidden layer i is a ReLU of the frames t - delays[i], t and t + delays[i] of the layer below, to which
    all but the first add their output. The last layer is linear. The last row of each matrix is its bias."""

    layers: tuple[Floats, ...]
    delays: tuple[int, ...]

    def __post_init__(self) -> None:
        if not self.delays or not all(0 < delay <= _BLOCK_FRAMES for delay in self.delays):
            raise InputError(f"its network's delays must be from 1 to {_BLOCK_FRAMES}")
        shapes = _shapes(self.num_inputs, self.layers[0].shape[1], self.num_outputs, len(self.delays))
        if [layer.shape for layer in self.layers] != shapes:
            raise InputError("its network's layers do not agree in shape")

    @classmethod
    def untrained(
        cls, inputs: int, width: int, outputs: int, delays: Sequence[int], random: "np.random.Generator"
    ) -> "Network":
        """One whose output is 0."""
        layers = [np.zeros(shape, np.float32) for shape in _shapes(inputs, width, outputs, len(delays))]
        for index, layer in enumerate(layers[:-1]):
            layer[:-1] = random.normal(0, (0.4 if index else 1) * np.sqrt(2 / len(layer)), layer[:-1].shape)
        return cls(tuple(layers), tuple(delays))

    @property
    def num_inputs(self) -> int:
        return len(self.layers[0]) // _TAPS

    @property
    def num_outputs(self) -> int:
        return self.layers[-1].shape[1]

    def __call__(self, frames: Floats) -> Floats:
        """(frames, outputs), from (frames, inputs)."""
        reach, blocks = sum(self.delays), []
        for start in range(0, len(frames), _BLOCK_FRAMES):
            lead = min(start, reach)
            output, _, _ = self._forward(frames[start - lead : start + _BLOCK_FRAMES + reach])
            blocks.append(output[lead : lead + _BLOCK_FRAMES])
        return np.concatenate(blocks)

    def gradients(self, frames: Floats, targets: Floats, metric: Floats) -> list[Floats]:
        """Of half the mean over t of the sum over lags of ``metric[lag]`` e[t] . e[t + lag], e the error.

        ``metric`` is symmetric about its middle, which is lag 0.
        """
        output, inputs, activations = self._forward(frames)
        error, middle = (output - targets) / len(frames), len(metric) // 2
        slope = metric[middle] * error
        for lag in range(1, middle + 1):
            slope[lag:] += metric[middle + lag] * error[:-lag]
            slope[:-lag] += metric[middle + lag] * error[lag:]
        gradients = [_affine_gradient(inputs[-1], slope)]
        slope = slope @ self.layers[-1][:-1].T
        for index in reversed(range(len(self.delays))):
            gated = slope * (activations[index] > 0)
            gradients.append(_affine_gradient(inputs[index], gated))
            if index:
                before, now, after = np.hsplit(gated @ self.layers[index][:-1].T, _TAPS)
                delay = self.delays[index]
                slope += now
                slope[:-delay] += before[delay:]
                slope[delay:] += after[:-delay]
        return gradients[::-1]

    def _forward(self, frames: Floats) -> tuple[Floats, list[Floats], list[Floats]]:
        """The output, what each layer multiplied, and each hidden layer's ReLUs."""
        hidden, inputs, activations = frames, [], []
        for index, delay in enumerate(self.delays):
            inputs.append(_splice(hidden, delay))
            activations.append(np.maximum(_affine(inputs[-1], self.layers[index]), 0))
            hidden = hidden + activations[-1] if index else activations[-1]
        return _affine(hidden, self.layers[-1]), [*inputs, hidden], activations


def fit(network: Network, batches: Iterable[tuple[Floats, Floats]], steps: int, metric: Floats) -> None:
    """Train in place on ``steps`` pairs of frames and targets, at a rate that falls to 0.

    The hidden matrices take orthogonalised momentum steps (Muon); the biases and the last layer take Adam's.
    """
    momenta = [np.zeros_like(layer) for layer in network.layers]
    squares = [np.zeros_like(layer) for layer in network.layers]
    for step, batch in zip(range(steps), batches, strict=False):
        rate = min((step + 1) / _WARM_UP_STEPS, 1 - step / steps)
        adam_rate = rate * _ADAM_RATE * (1 - _ADAM_MEMORY ** (step + 1)) ** 0.5
        gradients = network.gradients(*batch, metric)
        for layer, gradient, momentum, square in zip(
            network.layers, gradients, momenta, squares, strict=True
        ):
            # The constant keeps the momentum of a dead unit from decaying into denormals.
            momentum += (1 - _MOMENTUM) * (gradient - momentum) + 1e-15
            rows = slice(None)
            if layer is not network.layers[-1]:
                rows = slice(-1, None)
                ahead = _MOMENTUM * momentum[:-1] + (1 - _MOMENTUM) * gradient[:-1]
                layer[:-1] -= rate * _MATRIX_RATE * (_orthogonalised(ahead) + _WEIGHT_DECAY * layer[:-1])
            square[rows] += (1 - _ADAM_MEMORY) * (gradient[rows] ** 2 + 1e-16 - square[rows])
            layer[rows] -= adam_rate * momentum[rows] / np.sqrt(square[rows])


def _shapes(inputs: int, width: int, outputs: int, depth: int) -> list[tuple[int, int]]:
    return [(_TAPS * inputs + 1, width), *[(_TAPS * width + 1, width)] * (depth - 1), (width + 1, outputs)]


def _splice(frames: Floats, delay: int) -> Floats:
    """Each frame between those ``delay`` before and after it, which are 0 beyond the ends."""
    spliced = np.empty((len(frames), _TAPS, frames.shape[1]), frames.dtype)
    spliced[:delay, 0] = spliced[-delay:, 2] = 0
    spliced[delay:, 0], spliced[:, 1], spliced[:-delay, 2] = frames[:-delay], frames, frames[delay:]
    return spliced.reshape(len(frames), -1)


def _affine(inputs: Floats, layer: Floats) -> Floats:
    result = inputs @ layer[:-1]
    result += layer[-1]
    return result


def _affine_gradient(inputs: Floats, slope: Floats) -> Floats:
    return np.vstack((inputs.T @ slope, slope.sum(axis=0)))


def _orthogonalised(matrix: Floats) -> Floats:
    """The same singular vectors, with the singular values brought near 1 by Newton-Schulz steps."""
    matrix = matrix / (np.linalg.norm(matrix) + 1e-8)
    for _ in range(4):
        gram = matrix.T @ matrix
        matrix = 3.4445 * matrix + matrix @ (2.0315 * gram @ gram - 4.775 * gram)
    return matrix
