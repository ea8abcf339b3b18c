import math

import numpy as np
import pytest
from scipy.fft import dct
from scipy.special import ndtri

from kaldi_plugins import InputError
from kaldi_plugins.robust import (
    CepstralNormaliser,
    Codebook,
    FeatureSpace,
    NormalisationOptions,
    equalisation,
    normalisation,
)
from kaldi_plugins.robust.noise import quiet_sample

RANDOM = np.random.default_rng(0)
CODEBOOK = Codebook(RANDOM.normal(12, 3, (6, 23)).astype(np.float32), RANDOM.dirichlet(np.ones(6)))
LOG_MEL = RANDOM.normal(11, 3, (70, 23)).astype(np.float32)
METHODS = ["cms", "cmvn", "heq"]
STATS = ["utterance", "codebook", "associative"]


def normalise(log_mel=LOG_MEL, output="mfcc", **options):
    space = FeatureSpace(input="fbank", output=output)
    return CepstralNormaliser(NormalisationOptions(**options), codebook=CODEBOOK, space=space)(log_mel)


def cepstra(log_mel):
    return dct(np.array(log_mel, float), norm="ortho")[:, :13] * (1 + 11 * np.sin(np.pi * np.arange(13) / 22))


def slow_codewords(noise_frames):
    if not noise_frames:
        return cepstra(CODEBOOK.means), CODEBOOK.weights
    noisy = [
        np.log(np.exp(mean) + np.exp(noise)) for mean in CODEBOOK.means for noise in LOG_MEL[:noise_frames]
    ]
    return cepstra(noisy), np.repeat(CODEBOOK.weights, noise_frames) / noise_frames


def slow_heq(frames, points, weights):
    result, least = np.empty(frames.shape), 0.5 / len(frames)
    for (row, column), x in np.ndenumerate(frames):
        cdf = (weights[points[:, column] < x].sum() + weights[points[:, column] <= x].sum()) / 2
        result[row, column] = ndtri(np.clip(cdf / weights.sum(), least, 1 - least))
    return result


@pytest.mark.parametrize("noise_frames", [0, 10])
@pytest.mark.parametrize("stats", STATS)
@pytest.mark.parametrize("method", METHODS)
def test_the_defaults_follow_the_equations(method, stats, noise_frames):
    frames, (codewords, weights) = cepstra(LOG_MEL), slow_codewords(noise_frames)
    associative = {"cms": 0.5, "cmvn": 0.7, "heq": 0.9 / 1.9}[method]
    share = {"utterance": 0, "codebook": 1, "associative": associative}[stats]
    mean = share * weights @ codewords + (1 - share) * frames.mean(axis=0)
    variance = share * weights @ codewords**2 + (1 - share) * (frames**2).mean(axis=0) - mean**2
    mixture = np.r_[frames, codewords], np.r_[np.full(70, (1 - share) / 70), share * weights]
    expected = {
        "cms": frames - mean,
        "cmvn": (frames - mean) / np.sqrt(variance),
        "heq": slow_heq(frames, *mixture),
    }[method]
    actual = normalise(method=method, stats=stats, noise_frames=noise_frames)
    assert actual.dtype == np.float32
    np.testing.assert_allclose(actual, expected, atol=2e-4 if method == "cms" else 1e-5)


def test_rounded_counts_repeat_each_codeword():
    frames, (codewords, weights) = cepstra(LOG_MEL), slow_codewords(10)
    pool = np.r_[frames, np.repeat(codewords, [math.floor(0.9 * 70 * w + 0.5) for w in weights], axis=0)]
    actual = normalise(method="heq", stats="associative", round_counts=True)
    np.testing.assert_allclose(actual, slow_heq(frames, pool, np.ones(len(pool))), atol=1e-5)


@pytest.mark.parametrize(
    ("method", "limit", "stats"),
    [
        *((method, {"alpha": 0}, "utterance") for method in ("cms", "cmvn")),
        *((method, {"alpha": 1}, "codebook") for method in ("cms", "cmvn")),
        ("heq", {"beta": 0}, "utterance"),
        ("heq", {"beta": 1e9}, "codebook"),
    ],
)
def test_the_limits_of_the_mixture_are_its_parts(method, limit, stats):
    mixed = normalise(method=method, stats="associative", **limit)
    np.testing.assert_allclose(mixed, normalise(method=method, stats=stats), atol=1e-5)


@pytest.mark.parametrize("block_values", [200, 1 << 20])
def test_equal_values_share_the_middle_of_their_step(block_values, monkeypatch):
    monkeypatch.setattr(equalisation, "_BLOCK_VALUES", block_values)
    points, weights = np.rint(LOG_MEL), np.random.default_rng(1).integers(0, 4, 70).astype(float)
    expected = slow_heq(points[:50], points, weights)
    np.testing.assert_allclose(equalisation.equalise(points, weights, 50), expected, atol=1e-5)


def test_the_normal_quantile_agrees_with_scipy():
    probabilities = np.r_[np.geomspace(1e-10, 0.5, 5000), np.linspace(0.001, 1 - 1e-8, 5000)]
    np.testing.assert_allclose(equalisation.normal_quantile(probabilities), ndtri(probabilities), atol=1e-6)


@pytest.mark.parametrize("speech_only", [False, True])
@pytest.mark.parametrize("stats", STATS)
@pytest.mark.parametrize("method", METHODS)
def test_digital_silence_and_a_single_frame_give_finite_output(method, stats, speech_only):
    for log_mel in np.full((40, 23), -15.942385), LOG_MEL[:1]:
        result = normalise(log_mel, method=method, stats=stats, speech_only=speech_only, arma=2)
        assert result.shape == (len(log_mel), 13)
        assert np.isfinite(result).all()


def test_the_mean_of_the_speech_does_not_depend_on_the_pauses():
    speech, pause = np.tile(LOG_MEL[:7] + 10, (40, 1)), np.full((150, 23), 3, np.float32)
    utterance = np.r_[pause, speech, pause]
    assert abs(normalise(utterance, "fbank")[150:-150].mean()) > 5
    assert abs(normalise(utterance, "fbank", speech_only=True)[150:-150].mean()) < 0.2
    from_mfcc = CepstralNormaliser(NormalisationOptions(speech_only=True))(cepstra(utterance))
    np.testing.assert_allclose(from_mfcc, normalise(utterance, speech_only=True), atol=1e-3)


def test_fbank_output_is_normalised_band_by_band():
    np.testing.assert_array_equal(normalise(output="fbank", method="none"), LOG_MEL)
    np.testing.assert_allclose(normalise(output="fbank", method="cmvn").std(axis=0), np.ones(23), atol=1e-5)


@pytest.mark.parametrize("noise_frames", [0, 10])
def test_the_wrong_number_of_bins_is_refused(noise_frames):
    with pytest.raises(InputError, match=r"num-mel-bins=23.*num-mel-bins=20"):
        normalise(LOG_MEL[:, :20], stats="codebook", noise_frames=noise_frames)


PAUSE = RANDOM.normal(8, 0.2, (30, 23)).astype(np.float32)


@pytest.mark.parametrize("method", METHODS)
def test_quiet_frames_give_the_noise_wherever_the_pause_is(method):
    options = {"method": method, "stats": "codebook"}
    speech = LOG_MEL + 3
    expected = normalise(np.r_[PAUSE, speech], **options)[30:]
    errors = {
        source: np.abs(normalise(np.r_[speech, PAUSE], noise_from=source, **options)[:70] - expected).mean()
        for source in ("leading", "quiet")
    }
    assert errors["quiet"] < 0.1 * errors["leading"]


@pytest.mark.parametrize("noise_frames", [0, 10])
@pytest.mark.parametrize("method", METHODS)
def test_auto_gives_the_codebook_a_fixed_number_of_frames_at_any_level(method, noise_frames):
    common = {"method": method, "stats": "associative", "noise_frames": noise_frames}
    for log_mel in np.r_[LOG_MEL, PAUSE], np.r_[LOG_MEL, PAUSE, LOG_MEL[:, ::-1] * 1.01]:
        beta = normalisation._AUTO_FRAMES / len(log_mel)
        options = NormalisationOptions(alpha=beta / (1 + beta), beta=beta, noise_from="quiet", **common)
        codebook = CODEBOOK.at_level_of(log_mel, quiet_sample(log_mel, noise_frames))
        expected = CepstralNormaliser(options, codebook=codebook, space=FeatureSpace(input="fbank"))(log_mel)
        for gain in 0, -9:
            actual = normalise(log_mel + gain, alpha="auto", beta="auto", **common)
            assert np.abs(actual - expected).mean() < 1e-3


def test_the_codebook_takes_the_level_of_the_speech_and_not_of_the_noise():
    speech = np.repeat(CODEBOOK.means, np.rint(1000 * CODEBOOK.weights).astype(int), axis=0) + 2
    noise = np.full((1, 23), 17, np.float32)
    noisy = np.logaddexp(np.r_[speech, np.zeros_like(speech)], noise)
    np.testing.assert_allclose(CODEBOOK.at_level_of(noisy, noise).means, CODEBOOK.means + 2, atol=0.05)
