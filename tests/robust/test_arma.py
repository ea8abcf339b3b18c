import numpy as np
import pytest

from kaldi_plugins.robust import arma_filter


@pytest.mark.parametrize("order", [0, 1, 2, 7])
@pytest.mark.parametrize("length", [1, 4, 5, 6, 50, 51, 700])
def test_it_follows_the_recursion(order, length):
    frames = np.random.default_rng(length).normal(5, 3, (length, 3)).astype(np.float32)
    expected = frames.astype(float)
    for t in range(order, length - order):
        expected[t] = expected[t - order : t + order + 1].mean(axis=0)
    np.testing.assert_allclose(arma_filter(frames, order), expected, atol=1e-5)
