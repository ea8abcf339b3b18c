from collections import Counter

import numpy as np
import pytest
from scipy.signal import lfilter, welch

from kaldi_plugins.augment.channels import g712, mirs
from kaldi_plugins.augment.levels import active_level, rms_level
from kaldi_plugins.corpora.aurora2 import WORDS, read_folder
from kaldi_plugins.corpora.aurora2_builder import (
    CleanString,
    Noise,
    build_corpus,
    level_drift,
    made_stationary,
    write_set,
)
from kaldi_plugins.corpora.fsdd import digit_strings
from kaldi_plugins.io import Waveform, read_audio
from kaldi_plugins.io.kaldi.data_dir import Utterance

from support import voiced_sound

HUM = np.sin(2 * np.pi * 500 * np.arange(40000) / 8000)


@pytest.fixture(scope="module")
def speech_data(tmp_path_factory):
    def strings(count):
        sounds = (Waveform(voiced_sound(0.6, 8000, seed), 8000) for seed in range(count))
        return [Utterance(f"mab-{i}", "mab", ["oh", "one"], sound, "m") for i, sound in enumerate(sounds)]

    folder = tmp_path_factory.mktemp("built")
    hiss = np.random.default_rng(0).standard_normal(40000)
    noises = {"A": [hiss], "B": [HUM], "C": [HUM], "dev": [hiss]}
    build_corpus(folder, {"train": strings(30), "dev": strings(2), "test": strings(3)}, noises)
    return folder / "SPEECHDATA"


def signals(folder):
    return [utterance.audio.samples for utterance in read_folder(folder)]


@pytest.mark.parametrize(("name", "snr"), [("TESTA", 20), ("TESTA", -5), ("TESTB", 5), ("DEV", 0)])
def test_mixes_have_their_snr(name, snr, speech_data):
    pairs = zip(
        signals(speech_data / name / "CLEAN1"), signals(speech_data / name / f"N1_SNR{snr}"), strict=True
    )
    for clean, noisy in pairs:
        assert active_level(clean, 8000) - rms_level(noisy - clean) == pytest.approx(snr, abs=0.15)


def test_set_c_sets_its_snr_through_g712_and_is_heard_through_mirs(speech_data):
    def noise_level(name):
        return rms_level(
            signals(speech_data / name / "N1_SNR10")[0] - signals(speech_data / name / "CLEAN1")[0]
        )

    expected = rms_level(mirs(HUM)) - rms_level(g712(HUM))
    assert expected < -5
    assert noise_level("TESTC") - noise_level("TESTB") == pytest.approx(expected, abs=0.1)


def test_a_set_deals_its_strings_among_its_noises(tmp_path):
    strings = [CleanString(f"MAB_{digit}A.08", voiced_sound(0.3, 8000), 60.0) for digit in range(1, 6)]
    write_set(tmp_path, strings, [Noise(HUM), Noise(HUM)], [10])
    for folders, digits in (("CLEAN1", "N1_SNR10"), "135"), (("CLEAN2", "N2_SNR10"), "24"):
        for folder in folders:
            assert sorted(path.name[4] for path in (tmp_path / folder).iterdir()) == list(digits)


def test_strings_have_a_level_and_a_floor(speech_data):
    for samples in signals(speech_data / "TRAIN" / "CLEAN"):
        level = active_level(samples, 8000)
        assert 54.9 < level < 65.1
        assert 28.5 < level - rms_level(samples[:1600]) < 51.5


def test_multi_condition_training_has_each_string_once(speech_data):
    names = [path.name for path in speech_data.glob("TRAIN/*[0-9]/*.08")]
    assert sorted(names) == sorted(path.name for path in speech_data.glob("TRAIN/CLEAN/*"))
    assert len(names) == 30


def test_the_open_development_strings_use_each_take_once(corpora):
    strings = digit_strings(corpora / "fsdd", "dev")
    said = Counter((string.speaker, word) for string in strings for word in string.words)
    assert set(said.values()) == {5}
    assert len(said) == 60
    assert {len(string.words) for string in strings} == {1, 2, 3, 4, 5, 7}
    for digit in "Z7":
        path = corpora / "fsdd" / "recordings" / f"{digit.replace('Z', '0')}_theo_12.wav"
        take = read_audio(path).samples.tobytes()
        (holder,) = (string for string in strings if take in string.audio.samples.tobytes())
        assert holder.speaker == "mtheo"
        assert WORDS[digit] in holder.words


def test_drift_is_the_rms_change_of_level_and_stationary_noise_keeps_only_the_spectrum():
    hiss = lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal(320000))
    # Every other 100 ms is 10 dB up, so 10 of the 19 that follow any one differ from it.
    pulsing = hiss * np.resize(np.repeat([1, 10**0.5], 800), len(hiss))
    assert level_drift(pulsing) == pytest.approx(10 * (10 / 19) ** 0.5, abs=0.2)
    steady = made_stationary(pulsing)
    assert level_drift(steady) == pytest.approx(level_drift(hiss), abs=0.1)
    np.testing.assert_allclose(welch(steady, nperseg=64)[1], welch(pulsing, nperseg=64)[1], rtol=0.1)


def test_a_fixed_level_changes_only_the_gain_of_each_mix(tmp_path):
    sounds = (Waveform(voiced_sound(0.6, 8000, seed), 8000) for seed in range(3))
    strings = [Utterance(f"mab-{i}", "mab", ["oh"], sound, "m") for i, sound in enumerate(sounds)]
    corpus = dict.fromkeys(("train", "dev", "test"), strings), dict.fromkeys(("A", "B", "C", "dev"), (HUM,))
    build_corpus(tmp_path / "random", *corpus)
    build_corpus(tmp_path / "fixed", *corpus, level=60)
    for part in "TRAIN/CLEAN", "TESTA/CLEAN1":
        levels = [active_level(each, 8000) for each in signals(tmp_path / "fixed/SPEECHDATA" / part)]
        assert levels == pytest.approx([60] * 3, abs=0.2)
    mixes = (signals(tmp_path / name / "SPEECHDATA/TESTA/N1_SNR5") for name in ("random", "fixed"))
    for drawn, fixed in zip(*mixes, strict=True):
        assert np.corrcoef(drawn, fixed)[0, 1] > 0.9999
