import numpy as np
import pytest

from kaldi_plugins.features import DeltaOptions, add_deltas


@pytest.mark.parametrize(("frames", "window"), [(1, 2), (3, 2), (20, 1), (20, 3)])
def test_deltas_are_the_regression_slope_of_the_edge_padded_input(frames, window):
    features = np.random.default_rng(0).normal(size=(frames, 4))
    offsets = range(-window, window + 1)

    def delta(order, t):
        if order == 0:
            return features[min(max(t, 0), frames - 1)]
        return sum(n * delta(order - 1, t + n) for n in offsets) / sum(n * n for n in offsets)

    expected = [np.concatenate([delta(order, t) for order in range(4)]) for t in range(frames)]
    actual = add_deltas(features, DeltaOptions(delta_order=3, delta_window=window))
    np.testing.assert_allclose(actual, expected, atol=1e-5)
