import numpy as np
import pytest
from scipy.cluster.vq import vq

from kaldi_plugins import InputError
from kaldi_plugins.stats.kmeans import kmeans


def test_result_is_a_fixed_point_of_lloyds_algorithm():
    points = np.random.default_rng(0).normal(size=(500, 3)) + 100
    centres, labels = kmeans(points, 6, iterations=200)
    assert np.array_equal(labels, vq(points, centres)[0])
    np.testing.assert_allclose(centres, [points[labels == k].mean(axis=0) for k in range(6)])


def test_identical_points_give_that_point():
    np.testing.assert_allclose(kmeans(np.ones((10, 2)), 4)[0], 1)


def test_too_few_points_are_refused():
    with pytest.raises(InputError, match="3 frames are too few for 4"):
        kmeans(np.eye(3), 4)
