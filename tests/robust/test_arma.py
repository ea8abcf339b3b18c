import numpy as np
import pytest

from kaldi_plugins.robust import ArmaStream, arma_filter

from cuts import assert_cuts_do_not_matter


@pytest.mark.parametrize("order", [0, 1, 2, 7])
@pytest.mark.parametrize("length", [1, 4, 5, 6, 50, 51, 700])
def test_it_follows_the_recursion(order, length):
    frames = np.random.default_rng(length).normal(5, 3, (length, 3)).astype(np.float32)
    expected = frames.astype(float)
    for t in range(order, length - order):
        expected[t] = expected[t - order : t + order + 1].mean(axis=0)
    np.testing.assert_allclose(arma_filter(frames, order), expected, atol=1e-5)


@pytest.mark.parametrize(("order", "count"), [(0, 5), (1, 60), (2, 1), (2, 4), (2, 5), (3, 200)])
def test_the_stream_gives_the_same_frames(order, count):
    frames = np.random.default_rng(0).normal(size=(count, 3))
    assert_cuts_do_not_matter(lambda: ArmaStream(order), frames, arma_filter(frames, order), atol=1e-5)
