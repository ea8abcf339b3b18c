"""The benchmark on AN4's digit strings: who is in each fold, and what the audio goes through."""

from collections import Counter

import numpy as np

from kaldi_plugins.augment.levels import active_level
from kaldi_plugins.corpora import aurora2_data
from kaldi_plugins.corpora.an4 import development_speakers, read_an4
from kaldi_plugins.corpora.an4_digits import NUM_FOLDS, read_digit_strings
from kaldi_plugins.io import Waveform, read_audio
from kaldi_plugins.io.kaldi.data_dir import Utterance
from kaldi_plugins.io.text import read_map

from support import voiced_sound


def test_the_strings_and_folds_of_the_real_corpus(corpora):
    strings, folds = read_digit_strings(corpora / "an4")
    assert (len(strings), sum(len(string.words) for string in strings)) == (204, 1181)
    assert sum(map(len, folds)) == len(set.union(*folds)) == 84
    assert [sum(name[0] == "F" for name in fold) for fold in folds] == [6] * NUM_FOLDS
    training = read_an4(corpora / "an4", "train")
    heard = {utterance.speaker for utterance in training} - development_speakers(training)
    assert folds[0].isdisjoint(name.upper() for name in heard)


def test_every_word_is_tested_once_by_a_fold_that_never_met_its_speaker(cli, workdir, monkeypatch):
    folds = [{"FAA", "MAA"}, {"FAA2"}, {"MBB"}, {"MCC"}]
    sound = Waveform(np.pad(voiced_sound(0.3, 8000), 400), 8000)
    strings = [Utterance(name, name, ["oh", "two"], sound) for fold in folds for name in sorted(fold)]
    monkeypatch.setattr(aurora2_data, "require_open_corpora", lambda *names: workdir)
    monkeypatch.setattr(aurora2_data, "read_digit_strings", lambda folder: (strings, folds))
    monkeypatch.setattr(aurora2_data, "load_noise", lambda *_: np.random.default_rng(0).normal(size=20000))
    cli("prepare-aurora2", "--corpus-set=an4-digits", "data")
    assert read_map("data/corpus")["folds"] == "4"

    tested = Counter()
    for number, fold in enumerate(folds, 1):
        train, dev, test = (
            {speaker.split("-")[-1] for speaker in read_map(f"data/folds/{number}/{part}/spk2utt")}
            for part in ("train", "dev", "test")
        )
        assert test == fold
        assert train == set.union(*folds) - fold
        assert dev <= train
        conditions = read_map(f"data/folds/{number}/test/utt2cond")
        tested.update((key.split("-")[-2], name[0], name.split("_")[-1]) for key, name in conditions.items())
    assert set(tested.values()) == {1}
    assert len(tested) == len(strings) * (7 + 6 + 7)  # set B's clean speech is set A's

    for place in read_map("data/folds/1/train/wav.scp").values():
        samples = read_audio(place).samples
        assert 55 <= active_level(samples, 8000) <= 65
        assert len(samples) == len(sound.samples)  # a whole recording gets no pauses, and no floor
        assert not samples[:400].any()
