import numpy as np
from scipy.special import logsumexp, softmax
from scipy.stats import norm

from kaldi_plugins.stats.gmm import DiagGmm, train_gmm

TRUTH = DiagGmm(
    np.array([0.5, 0.3, 0.2]), np.array([[40, 0], [46, 5], [35, 7.0]]), np.array([[1, 2], [0.5, 1], [2, 1]])
)


def draw(count):
    random = np.random.default_rng(0)
    component = random.choice(3, count, p=TRUTH.weights)
    return random.normal(TRUTH.means[component], np.sqrt(TRUTH.variances[component]))


def test_scores_and_statistics_match_scipy():
    frames = draw(1500)
    scores = norm.logpdf(frames[:, None], TRUTH.means, np.sqrt(TRUTH.variances)).sum(2) + np.log(
        TRUTH.weights
    )
    np.testing.assert_allclose(TRUTH.log_likelihoods(frames), logsumexp(scores, axis=1), atol=1e-3)
    expected = softmax(scores, axis=1).T @ np.column_stack([np.ones(1500), frames, frames**2])
    np.testing.assert_allclose(TRUTH.accumulate(frames)[0], expected, rtol=1e-3)


def test_training_recovers_the_mixture():
    gmm = train_gmm(draw(6000), 3, iterations=60)
    order = np.argsort(-gmm.weights)
    np.testing.assert_allclose(gmm.weights[order], TRUTH.weights, atol=0.02)
    np.testing.assert_allclose(gmm.means[order], TRUTH.means, atol=0.1)
    np.testing.assert_allclose(gmm.variances[order], TRUTH.variances, rtol=0.15)


def test_constant_frames_give_a_finite_model():
    frames = np.full((20, 3), 5.0)
    assert np.isfinite(train_gmm(frames, 8).log_likelihoods(frames)).all()
