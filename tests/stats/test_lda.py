import numpy as np
from scipy.linalg import eigh

from kaldi_plugins.stats.lda import train_lda


def test_directions_solve_the_generalised_eigenproblem():
    random = np.random.default_rng(0)
    mixing = random.normal(size=(6, 6))
    classes = [(random.normal(size=(300, 6)) + random.normal(size=6)) @ mixing for _ in range(4)]
    mean, matrix = train_lda(classes, 5)
    within = np.mean([np.cov(frames.T, bias=True) for frames in classes], axis=0)
    between = np.cov(np.array([frames.mean(axis=0) for frames in classes]).T, bias=True)
    expected = eigh(between, within)[1][:, ::-1][:, :3]
    np.testing.assert_allclose(np.abs(matrix[:, :3]), np.abs(expected), atol=1e-3)
    np.testing.assert_allclose(matrix.T @ within @ matrix, np.eye(5), atol=1e-6)
    np.testing.assert_allclose(mean, np.vstack(classes).mean(axis=0))


def test_constant_features_and_a_single_class_do_no_harm():
    frames = np.random.default_rng(0).normal(size=(100, 3)) * [1, 5, 0]
    _, matrix = train_lda([frames], 1)
    assert np.abs(matrix[:, 0]).argmax() == 1
