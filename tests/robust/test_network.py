import numpy as np
import pytest

from kaldi_plugins.robust.network import Network, fit

RANDOM = np.random.default_rng(0)
DELAYS = (1, 2, 5)
NETWORK = Network(
    tuple(RANDOM.normal(0, 0.3, shape) for shape in [(13, 6), (19, 6), (19, 6), (7, 2)]), DELAYS
)


def slow_output(frames):
    hidden = frames
    for index, (layer, delay) in enumerate(zip(NETWORK.layers, DELAYS, strict=False)):
        padded = np.pad(hidden, ((delay, delay), (0, 0)))
        rows = [np.r_[padded[t], padded[t + delay], padded[t + 2 * delay], 1] for t in range(len(frames))]
        hidden = np.maximum(rows @ layer, 0) + (hidden if index else 0)
    return np.c_[hidden, np.ones(len(frames))] @ NETWORK.layers[-1]


@pytest.mark.parametrize("length", [1, 4, 50, 2051])
def test_it_follows_the_equations_across_blocks(length):
    frames = RANDOM.normal(size=(length, 4))
    np.testing.assert_allclose(NETWORK(frames), slow_output(frames), atol=1e-9)


def test_the_gradients_are_those_of_the_loss():
    frames, targets = RANDOM.normal(size=(20, 4)), RANDOM.normal(size=(20, 2))
    weights = np.eye(20) + 0.4 * (np.eye(20, k=1) + np.eye(20, k=-1))

    def loss():
        error = NETWORK(frames) - targets
        return np.trace(error.T @ weights @ error) / 40

    gradients = NETWORK.gradients(frames, targets, np.array([0.4, 1, 0.4]))
    for layer, gradient in zip(NETWORK.layers, gradients, strict=True):
        for place in np.ndindex(layer.shape):
            before = loss()
            layer[place] += 1e-7
            assert (loss() - before) / 1e-7 == pytest.approx(gradient[place], abs=1e-4)
            layer[place] -= 1e-7


def test_it_learns_a_nonlinear_function_of_other_frames():
    def example():
        frames = RANDOM.standard_normal((200, 2), np.float32)
        return frames, abs(np.roll(frames[:, :1], 3)) - np.roll(frames[:, 1:], -1)

    network = Network.untrained(2, 16, 1, (1, 2), RANDOM)
    fit(network, (example() for _ in range(300)), 300, np.ones(1, np.float32))
    frames, targets = example()
    assert ((network(frames) - targets) ** 2).mean() < 0.1 * targets.var()
