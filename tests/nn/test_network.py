import numpy as np
import pytest

from kaldi_plugins import InputError
from kaldi_plugins.io.model_files import ModelFormat
from kaldi_plugins.nn.gradients import gradients
from kaldi_plugins.nn.network import Network, NetworkStream, symmetric
from kaldi_plugins.nn.training import Batch, fit, squared_error

RANDOM = np.random.default_rng(0)
OFFSETS = ((-1, 0, 1), (-2, 0), (-5, 0, 1, 3))
NETWORK = Network(
    tuple(RANDOM.normal(0, 0.3, shape) for shape in [(13, 6), (13, 6), (25, 6), (7, 2)]), OFFSETS
)


def slow_output(frames):
    hidden = frames
    for index, (layer, offsets) in enumerate(zip(NETWORK.layers, OFFSETS, strict=False)):
        padded = np.pad(hidden, ((5, 5), (0, 0)))
        rows = [np.r_[padded[[5 + t + offset for offset in offsets]].ravel(), 1] for t in range(len(frames))]
        hidden = np.maximum(rows @ layer, 0) + (hidden if index else 0)
    return np.c_[hidden, np.ones(len(frames))] @ NETWORK.layers[-1]


@pytest.mark.parametrize("length", [1, 4, 50, 2051])
def test_it_follows_the_equations_across_blocks(length):
    frames = RANDOM.normal(size=(length, 4))
    np.testing.assert_allclose(NETWORK(frames), slow_output(frames), atol=1e-9)


def test_a_stream_is_late_by_the_lookahead_and_no_more():
    frames, stream = RANDOM.normal(size=(12, 4)), NetworkStream(NETWORK)
    pieces = [stream.accept(frame[None]) for frame in frames]
    assert NETWORK.lookahead == 4
    assert list(map(len, pieces)) == [0] * 4 + [1] * 8
    np.testing.assert_allclose(np.concatenate([*pieces, stream.finish()]), slow_output(frames), atol=1e-9)


def test_less_lookahead_is_the_network_with_those_taps_at_zero():
    frames, muted = RANDOM.normal(size=(12, 4)), Network(tuple(map(np.copy, NETWORK.layers)), OFFSETS)
    muted.layers[2][18:24] = 0
    assert NETWORK.within(2).lookahead == 2
    np.testing.assert_allclose(NETWORK.within(2)(frames), muted(frames), atol=1e-9)


@pytest.mark.parametrize("length", [3, 20])
def test_the_gradients_are_those_of_the_loss(length):
    frames, targets = RANDOM.normal(size=(length, 4)), RANDOM.normal(size=(length, 2))
    weights = np.eye(length) + 0.4 * (np.eye(length, k=1) + np.eye(length, k=-1))

    def loss():
        error = NETWORK(frames) - targets
        return np.trace(error.T @ weights @ error) / (2 * length)

    found = gradients(NETWORK, frames, squared_error(targets, np.array([0.4, 1, 0.4])))
    for layer, gradient in zip(NETWORK.layers, found, strict=True):
        for place in np.ndindex(layer.shape):
            before = loss()
            layer[place] += 1e-7
            assert (loss() - before) / 1e-7 == pytest.approx(gradient[place], abs=1e-4)
            layer[place] -= 1e-7


def test_the_sequences_of_a_batch_do_not_see_each_other():
    frames = RANDOM.normal(size=(2, 9, 4))
    apart = [gradients(NETWORK, sequence, np.tanh) for sequence in frames]
    for together, first, second in zip(gradients(NETWORK, frames, np.tanh), *apart, strict=True):
        np.testing.assert_allclose(together, first + second, atol=1e-9)


def test_bfloat16_gives_the_same_gradients_to_its_precision():
    bfloat16 = pytest.importorskip("kaldi_plugins.nn.bfloat16")
    frames = RANDOM.normal(size=(4, 100, 4))
    both = (backend(NETWORK, frames, np.tanh) for backend in (gradients, bfloat16.gradients))
    for exact, rough in zip(*both, strict=True):
        assert np.linalg.norm(rough - exact) < 0.05 * np.linalg.norm(exact)


@pytest.mark.parametrize("lookahead", [None, 1])
def test_it_learns_a_nonlinear_function_of_other_frames(lookahead):
    def example():
        frames = RANDOM.standard_normal((200, 2), np.float32)
        return frames, abs(np.roll(frames[:, :1], 3)) - np.roll(frames[:, 1:], -1)

    network, metric = Network.untrained(2, 16, 1, symmetric(1, 2), RANDOM), np.ones(1, np.float32)
    examples = (example() for _ in range(300))
    fit(network, (Batch(x, squared_error(y, metric), lookahead) for x, y in examples), 300)
    frames, targets = example()
    outputs = (network if lookahead is None else network.within(lookahead))(frames)
    assert ((outputs - targets) ** 2).mean() < 0.1 * targets.var()


def test_it_is_stored_and_checked(tmp_path):
    kind, name = ModelFormat("test", 1), tmp_path / "model.npz"
    kind.save(name, NETWORK.to_arrays("a_", np.float16), {})
    frames = RANDOM.normal(size=(9, 4))
    np.testing.assert_allclose(Network.from_file(kind.load(name), "a_")(frames), NETWORK(frames), atol=0.01)
    kind.save(name, NETWORK.to_arrays() | {"taps": [3, 3, 3]}, {})
    with pytest.raises(InputError, match=r"model\.npz: its network's offsets"):
        Network.from_file(kind.load(name))
