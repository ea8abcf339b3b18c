import dataclasses

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import logsumexp, softmax
from scipy.stats import norm

from kaldi_plugins.robust import Cdcn, CdcnModel, FeatureSpace, Vts, VtsOptions, vts

FBANK = FeatureSpace(input="fbank", output="fbank")
BINS, SIZE = 8, 40
RANDOM = np.random.default_rng(0)
MODEL = CdcnModel(
    means=np.r_[RANDOM.normal(-7, 0.5, (2, BINS)), RANDOM.normal(3, 2, (SIZE - 2, BINS))],
    variances=RANDOM.uniform(0.1, 0.3, (SIZE, BINS)),
    weights=np.r_[0.15, 0.15, np.full(SIZE - 2, 0.7 / (SIZE - 2))],
    num_silence=2,
)
CHANNEL = np.linspace(9, 12, BINS)
NOISE = CHANNEL + np.linspace(2, 0, BINS)


def draw(frames, noise=NOISE, seed=0):
    """Speech and then a pause, in noise that fluctuates; and the clean frames."""
    random = np.random.default_rng(seed)
    chosen = np.sort(random.choice(SIZE, frames, p=MODEL.weights))[::-1]
    clean = random.normal(MODEL.means[chosen], np.sqrt(MODEL.variances[chosen]))
    return np.logaddexp(clean + CHANNEL, random.normal(noise, 0.8, clean.shape)).astype(np.float32), clean


def compensator(**options):
    return Vts(MODEL, VtsOptions(**options), space=FBANK)


def log_joint(z, n, q, noise_variance):
    r = np.log1p(np.exp(n - q - MODEL.means))
    variances = np.exp(-2 * r) * MODEL.variances + (1 - np.exp(-r)) ** 2 * noise_variance
    return np.log(MODEL.weights) + norm.logpdf(z[:, None], MODEL.means + q + r, np.sqrt(variances)).sum(2), r


def test_the_output_follows_the_equations(monkeypatch):
    variance = np.linspace(0.3, 0.9, BINS)
    monkeypatch.setattr(vts, "_first_noise", lambda _: vts._Noise(NOISE, variance))
    z, _ = draw(1100)
    (result,) = compensator(iterations=0).compensate([z], posteriors=True)
    scores, r = log_joint(z, NOISE, result.channel, variance)
    np.testing.assert_allclose(result.posteriors, softmax(scores, axis=1), atol=1e-3)
    np.testing.assert_allclose(result.features, z - result.channel - softmax(scores, axis=1) @ r, atol=1e-3)


def test_the_step_of_the_variance_climbs_the_likelihood():
    z, _ = draw(200)
    start = np.log(np.tile([0.3, 1.5], BINS // 2))
    gradient = approx_fprime(start, lambda v: logsumexp(log_joint(z, NOISE, CHANNEL, np.exp(v))[0], 1).sum())
    equations = compensator()._equations(z, vts._Noise(NOISE, np.exp(start)), CHANNEL)
    np.testing.assert_array_equal(np.sign(equations.log_variance_step), np.sign(gradient))


def test_it_finds_the_noise_and_the_channel_without_leading_silence():
    noisy, clean = draw(3000)
    (result,) = compensator().compensate([noisy])
    np.testing.assert_allclose(result.noise, NOISE, atol=0.2)
    np.testing.assert_allclose(result.channel, CHANNEL, atol=0.2)
    by_cdcn = Cdcn(MODEL, space=FBANK)(noisy)
    assert ((result.features - clean) ** 2).mean() < ((by_cdcn - clean) ** 2).mean()


@pytest.mark.parametrize("gain", [-21, 8])
def test_the_level_changes_nothing(gain):
    noisy, _ = draw(200)
    np.testing.assert_allclose(compensator()(noisy + gain), compensator()(noisy), atol=5e-3)


def test_a_shared_channel_helps_short_utterances():
    utterances = [draw(15, NOISE - seed % 3, seed)[0] for seed in range(21)]
    alone = [compensator().compensate([z])[0].channel for z in utterances]
    shared = compensator().compensate(utterances)
    assert np.abs(shared[0].channel - CHANNEL).mean() < 0.5 * np.abs(alone - CHANNEL).mean()
    levels = np.reshape([(result.noise - NOISE).mean() for result in shared], (-1, 3))
    np.testing.assert_allclose(np.median(levels, axis=0), [0, -1, -2], atol=0.3)


SILENCE = np.full((30, BINS), -15.942385)


@pytest.mark.parametrize("frames", [SILENCE, np.r_[SILENCE, draw(30)[0]], draw(1)[0], draw(90)[0][:40]])
def test_degenerate_utterances_give_finite_output(frames):
    (result,) = compensator(iterations=30).compensate([frames], posteriors=True)
    assert all(np.isfinite(array).all() for array in dataclasses.astuple(result))
