import subprocess
from pathlib import Path

import espeakng_loader
import numpy as np
import pytest

from kaldi_plugins.augment.levels import rms_level
from kaldi_plugins.augment.music import generate_music
from kaldi_plugins.augment.noise import generate_noise
from kaldi_plugins.cli.launch import run
from kaldi_plugins.corpora.espeak import VOICES, synthesise
from kaldi_plugins.io.text import read_lines, read_map, read_transcripts

TINY = ["--synthetic", "--size=tiny"]


@pytest.fixture(scope="module", params=["prepare-aurora2", "prepare-an4"])
def prepared(request, tmp_path_factory):
    data = tmp_path_factory.mktemp("data")
    assert run([request.param, *TINY, str(data)]) == 0
    return request.param, data


def test_the_output_says_that_it_is_synthetic(prepared):
    corpus = read_map(prepared[1] / "corpus")
    assert corpus["kind"] == "synthetic"
    assert "--download" in corpus["note"]


def test_test_voices_are_unseen_and_of_both_sexes(prepared):
    train, test = (read_map(prepared[1] / part / "spk2gender") for part in ("train", "test"))
    assert set(train.values()) == set(test.values()) == {"f", "m"}
    assert not set(train) & {speaker.split("-")[-1] for speaker in test}


def test_training_has_every_word_of_the_lexicon_and_the_test(prepared):
    data = prepared[1]
    train, test = (set().union(*read_transcripts(data / p / "text").values()) for p in ("train", "test"))
    assert test <= train == {line.fields()[0] for line in read_lines(data / "dict" / "lexicon.txt")}


def test_every_condition_has_the_same_speech(prepared):
    tool, data = prepared
    sources = {}
    for key, condition in read_map(data / "test" / "utt2cond").items():
        sources.setdefault(condition, []).append(key.removeprefix(f"{condition}-"))
    assert len(sources) == {"prepare-aurora2": 20, "prepare-an4": 7}[tool]
    assert len(set(map(tuple, sources.values()))) == 1


def test_running_again_gives_the_same_bytes(prepared, cli):
    def contents():
        return {path: path.read_bytes() for path in data.rglob("*") if path.is_file()}

    tool, data = prepared
    before = contents()
    cli(tool, *TINY, data)
    assert contents() == before


def test_kaldi_accepts_the_directories(prepared, kaldi_root):
    for part in "train", "test":
        command = ["utils/validate_data_dir.sh", "--no-feats", prepared[1] / part]
        assert subprocess.run(command, cwd=kaldi_root / "egs" / "wsj" / "s5").returncode == 0


def test_every_voice_is_its_own_and_women_are_higher():
    def pitch(samples):
        middle = samples[len(samples) // 3 :][:800]
        correlation = np.correlate(middle, middle, "full")[len(middle) - 1 :]
        return 8000 / (20 + correlation[20:130].argmax())

    voices = [voice for part in VOICES.values() for voice in part]
    assert len({voice.speaker for voice in voices}) == len(voices)
    # eSpeak falls back to its plain voice for a variant that it does not know.
    assert all(Path(espeakng_loader.get_data_path(), "voices", "!v", v.variant).is_file() for v in voices)
    pitches = np.array([pitch(samples) for samples in synthesise([("nine", v) for v in voices], 8000)])
    women = np.array([voice.sex == "f" for voice in voices])
    assert np.median(pitches[women]) > 1.4 * np.median(pitches[~women])


@pytest.mark.parametrize(("generate", "names"), [(generate_noise, ("fan", "murmur")), (generate_music, "ab")])
def test_generated_sounds_depend_on_their_name_alone(generate, names):
    first, other, again = (generate(name, 8000, seconds=1.5) for name in (*names, names[0]))
    np.testing.assert_array_equal(first, again)
    assert len(first) == 12000
    assert rms_level(first) == pytest.approx(60, abs=0.01)
    assert abs(np.corrcoef(first, other)[0, 1]) < 0.3
