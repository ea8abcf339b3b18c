import dataclasses

import numpy as np
import pytest
from scipy.fft import dct

from kaldi_plugins import InputError
from kaldi_plugins.augment.log_mel import LogMelAugmenter
from kaldi_plugins.features import FbankOptions, MfccOptions, compute_fbank
from kaldi_plugins.robust import (
    CepstralNormaliser,
    FeatureSpace,
    NormalisationOptions,
    RobustFrontend,
    RobustModel,
    RobustOptions,
    RobustTrainingOptions,
    train_robust_frontend,
)
from kaldi_plugins.robust.frontend_input import network_input

from support import read_table, write_table

RATE = 8000
SPACE = FeatureSpace(input="fbank")
CONFIG = MfccOptions(use_energy=False)


def utterance(seed, snr=45, pause=2000):
    """Log-mel spectra of a few of four vowels, in white noise that is added to the samples."""
    random, time = np.random.default_rng(seed), np.arange(1600) / RATE
    harmonics = np.arange(120, 3900, 120)
    waves = np.sin(2 * np.pi * np.outer(harmonics, time)) * np.hanning(len(time))
    formants = np.array([[300, 2300], [700, 1200], [450, 900], [550, 1800]])[random.integers(4, size=5)]
    gains = (1 / (1 + ((harmonics - formants[:, :, None]) / 100) ** 2)).sum(axis=1)
    speech = np.pad(1000 * (gains @ waves).ravel(), pause)
    samples = speech + random.normal(0, speech.std() * 10 ** (-snr / 20), len(speech))
    return compute_fbank(samples, FbankOptions(sample_frequency=RATE, dither=0))


CLEAN = [utterance(seed) for seed in range(40)]


def train(utterances=CLEAN, **options):
    return train_robust_frontend(utterances, RobustTrainingOptions(**options), space=SPACE)


@pytest.fixture(scope="module")
def model():
    return train(noisy_frames=70_000)


@pytest.mark.parametrize("pause", [2000, 0])
def test_it_brings_unseen_noisy_speech_nearer_to_clean_than_heq_does(model, pause):
    def distance(stage):
        clean, noisy = (
            np.vstack([stage(utterance(s, snr, pause)) for s in range(50, 58)]) for snr in (45, 5)
        )
        return (((noisy - clean) ** 2).mean(axis=0) / clean.var(axis=0)).mean()

    heq = CepstralNormaliser(NormalisationOptions(method="heq", arma=2), space=SPACE)
    assert distance(RobustFrontend(model, space=SPACE)) < 0.8 * distance(heq)


def test_without_training_it_is_heq_and_arma_up_to_a_scale():
    actual = RobustFrontend(train(noisy_frames=0), RobustOptions(restore_variance=0), space=SPACE)(CLEAN[0])
    expected = CepstralNormaliser(NormalisationOptions(method="heq", arma=2), space=SPACE)(CLEAN[0])
    # On average, since rounding can swap the ranks of two values.
    assert np.abs(actual / actual.std(axis=0) - expected / expected.std(axis=0)).mean() < 1e-3


def test_a_speakers_utterances_keep_what_sets_them_apart(model):
    frontend, tilt = RobustFrontend(model, RobustOptions(arma=0), space=SPACE), np.linspace(-1, 1, 23)
    one = utterance(50)

    def kept(difference):
        first, second = frontend.of_speaker([one, one + difference])
        assert np.abs(first + second - 2 * frontend(one)).mean() < 0.01
        return (
            (second - first).mean(axis=0)
            @ SPACE.convert(tilt[None])[0]
            / np.sum(SPACE.convert(tilt[None]) ** 2)
        )

    assert kept(0.1 * tilt + 3) == pytest.approx(0.1, abs=0.005)
    # Words alone give the mean of N frames a variance of 20 / N. Beyond that, the rest is another channel.
    cepstra = dct(tilt, norm="ortho")[1:13] / model.deviations[1:]
    explicable = np.sqrt(2 * 20 / len(one) / np.mean(cepstra**2))
    assert explicable < 8
    for size in 0.9 * explicable, 8, 32:
        assert kept(size * tilt) == pytest.approx(min(size, explicable**2 / size), rel=0.02)


def test_a_model_of_version_1_takes_each_utterance_alone(model):
    frontend = RobustFrontend(dataclasses.replace(model, uses_speakers=False), space=SPACE)
    np.testing.assert_array_equal(frontend.of_speaker(CLEAN[:3])[1], frontend(CLEAN[1]))


def test_the_tool_takes_speakers_in_any_order(model, cli, workdir):
    model.save("model.npz")
    write_table("ark:in.ark", dict(zip("abcd", CLEAN, strict=False)))
    (workdir / "utt2spk").write_text("a x\nb x\nc y\nd x\n")
    flags = "--input=fbank", "--output=mfcc", "--utt2spk=ark:utt2spk"
    cli("apply-robust-frontend", *flags, "model.npz", "ark:in.ark", "ark:out.ark")
    frontend = RobustFrontend(model, space=SPACE)
    expected = [*frontend.of_speaker(CLEAN[:2]), frontend(CLEAN[2]), frontend(CLEAN[3])]
    np.testing.assert_allclose(list(read_table("ark:out.ark").values()), expected, atol=1e-4)
    assert np.abs(expected[0] - frontend(CLEAN[0])).max() > 0.1


def test_level_and_channel_change_nothing(model):
    frontend, noisy = RobustFrontend(model, space=SPACE), utterance(50, 10)
    expected = frontend(noisy)
    assert np.abs(frontend(noisy + np.linspace(-25, -15, 23)) - expected).mean() < 1e-3 * expected.std()


def test_mfccs_and_fbank_give_the_same(model):
    noisy = utterance(50, 10)
    expected = RobustFrontend(model, space=SPACE)(noisy)
    from_mfccs = RobustFrontend(model, space=FeatureSpace(mfcc=CONFIG))(SPACE.convert(noisy))
    as_fbank = RobustFrontend(model, space=FeatureSpace(input="fbank", output="fbank"))(noisy)
    assert expected.dtype == np.float32
    assert np.abs(from_mfccs - expected).mean() < 1e-3 * expected.std()
    np.testing.assert_allclose(SPACE.convert(as_fbank), expected, atol=1e-3)


SILENCE = np.full((30, 23), -15.942385)


@pytest.mark.parametrize("frames", [SILENCE, np.r_[SILENCE, CLEAN[0]], CLEAN[0][:1], CLEAN[0][40:43]])
def test_degenerate_utterances_give_features_of_the_usual_size(model, frames):
    frontend = RobustFrontend(model, space=SPACE)
    features = frontend(frames)
    assert features.shape == (len(frames), 13)
    assert np.abs(features).max() < 3 * np.abs(frontend(CLEAN[0])).max()


def test_training_takes_long_short_and_silent_utterances_and_repeats_itself():
    utterances = [np.vstack(CLEAN[:5]), CLEAN[0][:1], SILENCE, np.r_[SILENCE, CLEAN[1]]]
    first, again, other = (train(utterances, noisy_frames=2000, seed=seed).network for seed in (0, 0, 1))
    assert np.isfinite(first.layers[-1]).all()
    assert first.layers[-1].tobytes() == again.layers[-1].tobytes() != other.layers[-1].tobytes()


def test_the_passes_limit_the_frames_and_the_width_is_chosen():
    def weights(**options):
        return train(CLEAN[:8], width=12, **options).network.layers[-1]

    once = weights(max_passes=1)
    assert once.shape == (13, 13)
    np.testing.assert_array_equal(once, weights(noisy_frames=sum(map(len, CLEAN[:8]))))
    assert not np.array_equal(once, weights(max_passes=2))


def test_a_saved_model_gives_the_same_bytes(model, tmp_path):
    model.save(tmp_path / "model")
    loaded = RobustModel.load(tmp_path / "model")
    np.testing.assert_array_equal(*(RobustFrontend(m, space=SPACE)(CLEAN[0]) for m in (model, loaded)))


def test_mismatches_are_refused(model):
    with pytest.raises(InputError, match="--num-ceps=13, but these features have --num-ceps=20"):
        RobustFrontend(model, space=FeatureSpace(mfcc=dataclasses.replace(CONFIG, num_ceps=20)))
    with pytest.raises(InputError, match="--num-mel-bins=23, but these features have --num-mel-bins=20"):
        RobustFrontend(model, space=SPACE)(CLEAN[0][:, :20])
    with pytest.raises(InputError, match="do not agree in shape"):
        dataclasses.replace(model, deviations=model.deviations[1:])
    with pytest.raises(InputError, match="148 frames are too few"):
        train(CLEAN[:1])


def test_the_simulation_spans_clean_speech_to_noise_as_loud_as_it():
    corrupt = LogMelAugmenter(CLEAN, np.random.default_rng(0))
    added = np.array([np.exp(corrupt(CLEAN[0])).mean() - 1 for _ in range(200)])
    assert 0.02 < np.mean(abs(added) < 1e-4) < 0.12
    assert 0.1 < np.mean(added > 1) < 0.4


def test_digital_silence_is_floored_before_it_can_drag_the_mean():
    shallow, deep = (network_input(np.r_[SILENCE - depth, CLEAN[0]], 13) for depth in (0, 40))
    np.testing.assert_allclose(shallow, deep, atol=1e-3)
