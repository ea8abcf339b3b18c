import numpy as np
import pytest
from scipy.special import ndtri

from kaldi_plugins import InputError
from kaldi_plugins.features import FbankOptions, FbankStream, compute_fbank
from kaldi_plugins.robust import CepstralNormaliser, Codebook, FeatureSpace, NormalisationOptions
from kaldi_plugins.streams import Chain

from cuts import assert_cuts_do_not_matter
from support import voiced_sound

METHODS = ["cms", "cmvn", "heq"]
RANDOM = np.random.default_rng(0)
CODEBOOK = Codebook(RANDOM.normal(12, 3, (4, 23)), np.array([0.1, 0.2, 0.3, 0.4]))
# With digital silence, whose frames tie.
LOG_MEL = np.r_[
    RANDOM.normal(10, 3, (150, 23)), np.full((20, 23), -15.942385), RANDOM.normal(9, 2, (130, 23))
]
LOG_MEL = LOG_MEL.astype(np.float32)


def normaliser(output="fbank", codebook=CODEBOOK, **options):
    space = FeatureSpace(input="fbank", output=output)
    return CepstralNormaliser(
        NormalisationOptions(stats="running", **options), codebook=codebook, space=space
    )


def slow(frames, method, window, lookahead, prior_frames):
    noise = frames[:10]
    # In float32, like the frames: a codeword that the noise drowns is then that frame of noise, and ties.
    codewords = np.logaddexp(CODEBOOK.means[:, None], noise).reshape(-1, 23).astype(np.float32)
    for time, x in enumerate(frames):
        own = frames[: time + lookahead + 1][-window:]
        prior = min(prior_frames, window - len(own)) * np.repeat(CODEBOOK.weights, len(noise)) / len(noise)
        points, weights = np.r_[own, codewords], np.r_[np.ones(len(own)), prior]
        mean = np.average(points, axis=0, weights=weights)
        yield {
            "cms": x - mean,
            "cmvn": (x - mean) / np.sqrt(np.average((points - mean) ** 2, axis=0, weights=weights) + 1e-9),
            "heq": ndtri(np.average((points < x) + (points == x) / 2, axis=0, weights=weights)),
        }[method]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("count", "window", "lookahead", "prior_frames"), [(300, 60, 5, 25), (300, 600, 0, 40), (4, 60, 10, 25)]
)
def test_it_follows_the_definition(method, count, window, lookahead, prior_frames):
    settings = {"window": window, "lookahead": lookahead, "prior_frames": prior_frames}
    expected = list(slow(LOG_MEL[:count], method, **settings))
    np.testing.assert_allclose(normaliser(method=method, **settings)(LOG_MEL[:count]), expected, atol=1e-4)


@pytest.mark.parametrize(("margin", "below"), [(5, 0.5), (20, 1)])
def test_a_codeword_lies_above_its_frame_of_noise_or_ties_with_it(margin, below):
    frame = np.full((1, 23), 10, np.float32)
    codebook = Codebook(frame - margin, np.ones(1))
    result = normaliser(codebook=codebook, method="heq", prior_frames=1)(frame)
    np.testing.assert_allclose(result, ndtri(below / 2), atol=1e-5)


@pytest.mark.parametrize("method", [*METHODS, "none"])
@pytest.mark.parametrize(("lookahead", "arma"), [(0, 0), (15, 2)])
def test_the_cuts_do_not_matter(method, lookahead, arma):
    stage = normaliser("mfcc", method=method, window=50, lookahead=lookahead, arma=arma)
    assert_cuts_do_not_matter(stage.stream, LOG_MEL, stage(LOG_MEL), atol=1e-5, examples=5)


@pytest.mark.parametrize("method", METHODS)
def test_without_a_prior_and_with_all_in_sight_it_is_the_utterance_form(method):
    running = normaliser(codebook=None, method=method, prior_frames=0, lookahead=300)
    whole = CepstralNormaliser(NormalisationOptions(method=method))
    np.testing.assert_allclose(running(LOG_MEL), whole(LOG_MEL), atol=1e-4)


def test_the_delay_is_the_lookahead_once_the_noise_is_known():
    stream = normaliser(lookahead=3).stream()
    assert [len(stream.accept(frame[None])) for frame in LOG_MEL[:12]] == [0] * 9 + [7, 1, 1]
    assert len(stream.finish()) == 3


def test_it_follows_a_stream_of_features():
    samples, options, stage = voiced_sound(0.4), FbankOptions(), normaliser("mfcc", method="cmvn")
    expected = stage(compute_fbank(samples, options))
    assert_cuts_do_not_matter(
        lambda: Chain(FbankStream(options), stage.stream()), samples, expected, atol=1e-4
    )


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: normaliser(codebook=None), "needs a --codebook"),
        (lambda: normaliser(speech_only=True), "need the whole utterance"),
        (lambda: normaliser(window=10, lookahead=10), "less than --window"),
        (lambda: CepstralNormaliser().stream(), "needs --stats=running"),
        (lambda: [*normaliser().stream().run([LOG_MEL, LOG_MEL[:, :5]])], r"shape \(n, 23\)"),
    ],
)
def test_refusals(attempt, cause):
    with pytest.raises(InputError, match=cause):
        attempt()
