import dataclasses

import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import norm

from kaldi_plugins import InputError
from kaldi_plugins.robust import (
    Cdcn,
    CdcnModel,
    CdcnOptions,
    CdcnTrainingOptions,
    FeatureSpace,
    cdcn,
    train_cdcn,
)
from kaldi_plugins.streams import join

from cuts import assert_cuts_do_not_matter

FBANK = FeatureSpace(input="fbank", output="fbank")
BINS, PAUSES, SIZE = 8, 4, 60
RANDOM = np.random.default_rng(0)
MODEL = CdcnModel(
    means=np.r_[RANDOM.normal(-7, 0.5, (PAUSES, BINS)), RANDOM.normal(3, 2, (SIZE - PAUSES, BINS))],
    variances=RANDOM.uniform(0.1, 0.3, (SIZE, BINS)),
    weights=np.r_[np.full(PAUSES, 0.3 / PAUSES), 0.7 * RANDOM.dirichlet(np.full(SIZE - PAUSES, 5))],
    num_silence=PAUSES,
)
CHANNEL = np.linspace(9, 12, BINS)
NOISE = CHANNEL + np.linspace(-1, -3, BINS)


def draw(frames, noise=NOISE, components=slice(None), seed=0):
    """Frames of the noisy model, and the clean frames behind them."""
    random, weights = np.random.default_rng(seed), MODEL.weights[components]
    chosen = random.choice(np.arange(SIZE)[components], frames, p=weights / weights.sum())
    clean = random.normal(MODEL.means[chosen], np.sqrt(MODEL.variances[chosen]))
    return (clean + CHANNEL + offsets(noise, CHANNEL)[chosen]).astype(np.float32), clean


def offsets(n, q):
    return np.log(1 + np.exp(n - q - MODEL.means))


def posteriors(z, n, q):
    densities = norm.logpdf(z[:, None], MODEL.means + q + offsets(n, q), np.sqrt(MODEL.variances))
    return softmax(np.log(MODEL.weights) + densities.sum(axis=2), axis=1)


def slow_estimates(utterances, init, iterations):
    noises = [np.zeros(BINS) for _ in utterances]
    q = np.zeros(BINS) if init == "zero" else np.concatenate(utterances).mean(axis=0, dtype=float)
    for iteration in range(iterations):
        residuals, weights = [], []
        for u, z in enumerate(utterances):
            r, f = offsets(noises[u], q), posteriors(z, noises[u], q)
            if f[:, :PAUSES].sum() > 1e-20 * len(z):
                noises[u] = np.average(z, axis=0, weights=f[:, :PAUSES].sum(axis=1))
            if init == "two-stage" and iteration == 0:
                r = offsets(noises[u], q)
            for k in range(PAUSES, SIZE):
                residuals.append(z - MODEL.means[k] - r[k])
                weights.append(f[:, k])
        q = np.average(np.concatenate(residuals), axis=0, weights=np.concatenate(weights))
    return noises, q


def compensator(**options):
    return Cdcn(MODEL, CdcnOptions(**options), space=FBANK)


@pytest.mark.parametrize("lengths", [[90], [600], [40, 70, 20]])
@pytest.mark.parametrize(("iterations", "correct"), [(0, "all"), (1, "speech"), (5, "all"), (5, "speech")])
@pytest.mark.parametrize("init", ["two-stage", "mean", "zero"])
def test_it_follows_the_equations(init, iterations, correct, lengths):
    utterances = [draw(length, NOISE - seed, seed=seed)[0] for seed, length in enumerate(lengths)]
    results = compensator(init=init, iterations=iterations, correct=correct).compensate(
        utterances, posteriors=True
    )
    noises, q = slow_estimates(utterances, init, iterations)
    summed = slice(PAUSES if correct == "speech" else 0, None)
    for z, n, result in zip(utterances, noises, results, strict=True):
        f = posteriors(z, n, q)
        np.testing.assert_allclose(result.noise, n, atol=1e-3)
        np.testing.assert_allclose(result.channel, q, atol=1e-3)
        np.testing.assert_allclose(result.posteriors, f, atol=1e-3)
        np.testing.assert_allclose(result.features, z - q - f[:, summed] @ offsets(n, q)[summed], atol=1e-3)


def test_it_recovers_a_known_noise_and_channel():
    noisy, clean = draw(3000)
    (result,) = compensator(iterations=20).compensate([noisy])
    np.testing.assert_allclose(result.noise, NOISE, atol=0.1)
    np.testing.assert_allclose(result.channel, CHANNEL, atol=0.05)
    assert np.abs(result.features - clean).mean() < 0.1 * np.abs(noisy - CHANNEL - clean).mean()


def test_a_shared_channel_helps_short_utterances():
    utterances = [draw(8, seed=seed)[0] for seed in range(30)]
    alone = [compensator().compensate([z])[0].channel for z in utterances]
    shared = compensator().compensate(utterances)[0].channel
    assert np.abs(shared - CHANNEL).mean() < 0.3 * np.abs(alone - CHANNEL).mean()


def test_the_trace_runs_from_the_start_to_the_result():
    noisy, _ = draw(200)
    noises, channels = compensator(iterations=4).trace(noisy)
    (result,) = compensator(iterations=4).compensate([noisy])
    assert noises.shape == channels.shape == (5, BINS)
    np.testing.assert_allclose([noises[0], channels[0]], [np.zeros(BINS), noisy.mean(axis=0)], atol=1e-4)
    np.testing.assert_array_equal([noises[-1], channels[-1]], [result.noise, result.channel])


def test_it_stops_at_the_first_step_below_the_tolerance():
    steps = np.abs(np.diff(np.hstack(compensator(iterations=50, tolerance=0.01).trace(draw(200)[0])), axis=0))
    assert steps[-1].max() < 0.01 <= steps[:-1].max(axis=1).min()


def test_the_cache_changes_nothing(monkeypatch):
    noisy, _ = draw(600)
    cached = compensator()(noisy)
    monkeypatch.setattr(cdcn, "_MOST_CACHED_SCORES", 0)
    np.testing.assert_array_equal(compensator()(noisy), cached)


@pytest.mark.parametrize("init", ["two-stage", "mean", "zero"])
@pytest.mark.parametrize(
    "frames",
    [
        pytest.param(np.full((30, BINS), -15.942385), id="digital silence"),
        pytest.param(np.r_[np.full((30, BINS), -15.942385), draw(30)[0]], id="padded with digital silence"),
        pytest.param(draw(50, components=slice(PAUSES))[0], id="all silence"),
        pytest.param(draw(50, components=slice(PAUSES, None))[0], id="all speech"),
        pytest.param(draw(1)[0], id="one frame"),
    ],
)
def test_degenerate_utterances_give_finite_output(frames, init):
    (result,) = compensator(init=init).compensate([frames], posteriors=True)
    assert all(np.isfinite(array).all() for array in dataclasses.astuple(result))
    np.testing.assert_allclose(result.posteriors.sum(axis=1), np.ones(len(frames)), atol=1e-5)


def test_a_side_without_mass_keeps_its_estimate():
    speech, _ = draw(200, noise=np.zeros(BINS), components=slice(PAUSES, None))
    (result,) = compensator().compensate([speech])
    np.testing.assert_array_equal(result.noise, np.zeros(BINS))
    np.testing.assert_allclose(result.channel, CHANNEL, atol=0.15)
    silence = np.tile(MODEL.means[0], (20, 1))
    (result,) = compensator(init="zero", iterations=1).compensate([silence + offsets(0, 0)[0] - 5])
    np.testing.assert_array_equal(result.channel, np.zeros(BINS))


def test_training_puts_the_pauses_first_and_removes_each_channel():
    random = np.random.default_rng(0)
    levels = np.repeat([-6.0, 1, 3], [25, 37, 38])[:, None]
    utterances = (gain + random.normal(levels, 0.3, (100, BINS)) for gain in range(5, 25))
    options = CdcnTrainingOptions(num_silence=1, num_speech=2, max_frames=1000)
    model = train_cdcn(utterances, options, space=FBANK)
    assert model.num_silence == 1
    assert model.means[0].mean() == pytest.approx(-6, abs=0.05)
    np.testing.assert_allclose(np.sort(model.means[1:].mean(axis=1)), [1, 3], atol=0.05)
    np.testing.assert_allclose(model.weights, [0.25, 0.375, 0.375], atol=0.03)
    np.testing.assert_allclose(model.variances, 0.09, atol=0.025)


def test_linear_power_is_refused():
    with pytest.raises(InputError, match="--use-log-fbank=true"):
        compensator()(np.exp(draw(10)[0]))


def running(usual=CHANNEL, space=FBANK):
    return Cdcn(dataclasses.replace(MODEL, mean_spectrum=usual), CdcnOptions(running=True), space=space)


def test_the_cuts_of_a_stream_do_not_matter():
    frames, stage = draw(403)[0], running(space=FeatureSpace(input="fbank", output="fbank", extra_columns=1))
    frames = np.column_stack((frames, np.arange(403)))
    np.testing.assert_array_equal(stage(frames)[:, -1], np.arange(403))
    assert_cuts_do_not_matter(stage.stream, frames, stage(frames), examples=5)


def test_a_stream_is_at_most_19_frames_late():
    stream = running().stream()
    made = np.cumsum([len(stream.accept(frame[None])) for frame in draw(60)[0]])
    assert (np.arange(1, 61) - made).max() == 19


@pytest.mark.parametrize("usual", [CHANNEL[::-1] - 5, None])
def test_running_finds_the_channel_and_follows_the_noise(usual):
    louder = NOISE + 2.5
    (first, _), (second, clean) = draw(600), draw(900, louder, seed=1)
    [result] = running(usual).compensate([np.r_[first, second]], posteriors=True)
    np.testing.assert_allclose(result.channel, CHANNEL, atol=0.25)
    np.testing.assert_allclose(result.noise, louder, atol=0.25)
    np.testing.assert_allclose(result.posteriors.sum(axis=1), np.ones(1500), atol=1e-4)
    assert np.abs(result.features[-300:] - clean[-300:]).mean() < 0.2


def test_the_channel_outlasts_a_long_pause_and_an_utterance():
    speech, pause = draw(600)[0], draw(3000, components=slice(PAUSES))[0]
    np.testing.assert_allclose(running().compensate([speech, pause])[1].channel, CHANNEL, atol=0.25)


def test_digital_silence_does_not_upset_a_stream():
    silence, (speech, clean) = np.full((500, BINS), -15.9), draw(1500)
    found = join(running().stream().run([silence, speech, silence, speech]))
    assert np.abs(found[-300:] - clean[-300:]).mean() < 0.3


def test_what_needs_the_whole_utterance_is_refused():
    with pytest.raises(InputError, match="a stream needs --running"):
        Cdcn(MODEL, space=FBANK).stream()
    with pytest.raises(InputError, match="for whole utterances"):
        CdcnOptions(running=True, iterations=3)
