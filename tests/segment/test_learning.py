"""The shipped model's training, at a toy size."""

from importlib.util import find_spec

import numpy as np
import pytest

from kaldi_plugins.augment.music import generate_music
from kaldi_plugins.augment.noise import generate_noise
from kaldi_plugins.corpora import segmenter_audio, speaker_audio
from kaldi_plugins.segment import load_segmenter, segment_file
from kaldi_plugins.segment.neural.features import HZ
from kaldi_plugins.segment.neural.tags import MUSIC, SINGING, SPEECH
from kaldi_plugins.segment.training import classifier, effects, speaker_data, vocoder
from kaldi_plugins.segment.training.material import Group, Material, Song, Talker
from kaldi_plugins.segment.training.scenes import Scenes
from kaldi_plugins.segment.training.teacher import Teacher

RATE = 16000


@pytest.fixture
def material(readers, monkeypatch):
    monkeypatch.setattr(effects, "_ROOMS", 3)
    music, noise = generate_music("a", RATE, seconds=4), generate_noise("fan", RATE, seconds=4)
    talkers = [Talker([samples]) for samples in readers]
    groups = [Group(1, [music])], [Group(1, [noise])]
    return Material(talkers, talkers[:1], talkers[1:], *groups, [noise[:999]], [Song(music)])


def test_the_shipped_model_agrees_with_the_tags_of_new_scenes(material):
    """It would not if the features, or the meaning of a tag, had changed since it was trained."""
    scenes, network = Scenes(material, np.random.default_rng(0)), load_segmenter().sounds
    features, tags = zip(*(scenes.draw() for _ in range(30)), strict=True)
    found, tags = np.concatenate([*map(network, features)]) > 0, np.concatenate(tags)
    for tag, answer in [(SPEECH, 1), (SPEECH, 0), (MUSIC, 1), (MUSIC, 0), (SINGING, 1), (SINGING, 0)]:
        assert np.mean(found[tags[:, tag] == answer, tag] == answer) > 0.7


def test_the_vocoder_finds_the_pitch():
    time = np.arange(RATE) / RATE
    buzz = sum(np.sin(2 * np.pi * 140 * harmonic * time) / harmonic for harmonic in range(1, 20))
    pitch = vocoder.analyse(np.float32(3000 * buzz)).pitch
    assert 2 ** (np.median(pitch) / 12) == pytest.approx(140, rel=0.02)


def test_the_gradient_of_the_classifiers_loss_is_its_derivative():
    random, speakers = np.random.default_rng(0), np.array([2, 0])
    centres, outputs = classifier._unit(random.normal(size=(4, 3))), random.normal(size=(2, 5, 3))

    def loss(values):
        means = values.mean(axis=1)
        scores = 16 * (
            means @ centres.T / np.linalg.norm(means, axis=1)[:, None] - 0.15 * np.eye(4)[speakers]
        )
        return np.mean(np.log(np.exp(scores).sum(axis=1)) - scores[[0, 1], speakers])

    step = 1e-6 * random.normal(size=outputs.shape)
    gradient = classifier._margin_softmax(speakers, centres.copy(), [])(outputs)
    assert np.sum(gradient * step) == pytest.approx(loss(outputs + step) - loss(outputs), rel=1e-3)


def test_a_pitch_shift_moves_the_harmonics_and_not_the_formants():
    def logs(pitch):
        return (np.cos(2 * np.pi * HZ / pitch) + 3 * np.exp(-(((HZ - 1500) / 600) ** 2)))[None]

    low = HZ < 3000
    shifted = speaker_data._pitch_shifted(logs(200), 1.2)
    assert np.std((shifted - logs(240))[:, low]) < 0.3 * np.std((logs(200) - logs(240))[:, low])


def test_the_teacher_tells_two_readers_apart(readers):
    excerpts = [own[at : at + 2 * RATE] for own in readers for at in (0, 4 * RATE)]
    embeddings = teacher()(np.array(excerpts))
    cosines = embeddings @ embeddings.T
    assert min(cosines[0, 1], cosines[2, 3]) > cosines[:2, 2:].max() + 0.1


def test_one_command_makes_a_model_that_the_tool_takes(cli, material, monkeypatch, readers, show_file):
    teacher()
    monkeypatch.setattr(segmenter_audio, "load_material", lambda: material)
    monkeypatch.setattr(speaker_audio, "training_speakers", lambda: [[own] for own in readers])
    monkeypatch.setattr(speaker_audio, "training_backgrounds", lambda: material.noise[0].recordings)
    monkeypatch.setattr(speaker_audio, "speech_of_many", lambda: readers[0])
    assert "its folder is missing" in cli.fails("rebuild-segmenter", "nowhere/new.npz")
    cli("rebuild-segmenter", "--sound-steps=2", "--voice-steps=2", "--distil-steps=2", "new.npz")
    assert cli("segment-audio", "--model=new.npz", show_file).stdout.split()[-2] == "40.00"
    cli("rebuild-segmenter", "--distil-steps=30", "--only-distil", "new.npz")
    model = load_segmenter("new.npz")
    model.voices.layers[-1][:] = 0  # so that the new half alone decides
    pieces = segment_file(show_file, model, speakers=2)
    found = [next(p.speaker for p in pieces if p.start <= time < p.end) for time in (10, 18, 32)]
    assert found == ["speaker1", "speaker2", "speaker1"]


def teacher():
    if not (find_spec("torch") and find_spec("resemblyzer")):
        pytest.skip("needs PyTorch, and 'pip install --no-deps resemblyzer'")
    return Teacher()
