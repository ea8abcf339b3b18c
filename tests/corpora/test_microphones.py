from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import welch

from kaldi_plugins.augment.levels import active_level, rms_level
from kaldi_plugins.corpora.aurora2_data import OPEN_NOISES
from kaldi_plugins.corpora.microphones import read_microphones
from kaldi_plugins.errors import InputError
from kaldi_plugins.io import Waveform
from kaldi_plugins.io.kaldi.data_dir import Utterance

from support import voiced_sound

ROOM = read_microphones()
HISS = 1000 * np.random.default_rng(0).standard_normal(64000).astype(np.float32)
NOISES = "noises: {dev: [a], test: [b]}\n"


def heard(microphone, samples):
    return microphone.record(Utterance("a-1", "a", [], Waveform(samples, 16000)), [HISS]).audio.samples


@pytest.mark.parametrize("microphone", ROOM.microphones.values(), ids=ROOM.microphones)
def test_the_true_log_gain_is_what_a_spectrum_shows(microphone):
    hz, before = welch(HISS, 16000, nperseg=64)
    _, after = welch(heard(replace(microphone, snr=None), HISS), 16000, nperseg=64)
    difference = (np.log(after / before) - microphone.log_gain(hz))[2:-1]
    assert abs(difference).max() < (0.5 if microphone.rt60 else 0.1)
    assert abs(difference.mean()) < 0.1


@pytest.mark.parametrize("name", ["headset1", "table", "stand", "lapel", "noisy"])
def test_the_snr_holds_at_the_output(name):
    microphone, speech = ROOM.microphones[name], np.pad(voiced_sound(), 4000)
    quiet = heard(replace(microphone, snr=None), speech)
    snr = active_level(quiet, 16000) - rms_level(heard(microphone, speech) - quiet)
    assert snr == pytest.approx(microphone.snr, abs=0.05)


def test_development_hears_the_same_noises_in_both_recipes():
    assert tuple(ROOM.noises["dev"]) == OPEN_NOISES["dev"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: [", "not YAML"),
        ("- a", "must be a mapping"),
        (NOISES, "no microphones"),
        ("microphones: {a: {}}", "list of names for dev"),
        ("noises: {dev: [a], test: [a]}\nmicrophones: {a: {}}", "both dev and test"),
        (NOISES + "microphones: {a b: {}}", "cannot name a microphone"),
        (NOISES + "microphones: {a: {srn: 3}}", "unknown key 'srn'"),
        (NOISES + "microphones: {a: {snr: .nan}}", "a: snr is 'nan'"),
        (NOISES + "microphones: {a: {rt60: 1}}", "both or neither"),
        (NOISES + "microphones: {a: {response: [1, 2]}}", "pairs"),
        (NOISES + "microphones: {a: {response: [[2, 0], [1, 0]]}}", "must rise"),
    ],
)
def test_bad_files(text, message, workdir):
    (workdir / "m.yaml").write_text(text)
    with pytest.raises(InputError, match=f"m.yaml: .*{message}"):
        read_microphones(workdir / "m.yaml")
