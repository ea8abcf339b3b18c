"""The shipped model's training, at a toy size."""

import numpy as np
import pytest

from kaldi_plugins.augment.music import generate_music
from kaldi_plugins.augment.noise import generate_noise
from kaldi_plugins.corpora import segmenter_audio
from kaldi_plugins.segment import load_segmenter
from kaldi_plugins.segment.neural.tags import MUSIC, SINGING, SPEECH
from kaldi_plugins.segment.training import effects, vocoder, voices
from kaldi_plugins.segment.training.material import Group, Material, Song, Talker
from kaldi_plugins.segment.training.scenes import Scenes

RATE = 16000


@pytest.fixture
def material(readers, monkeypatch):
    monkeypatch.setattr(effects, "_ROOMS", 3)
    music, noise = generate_music("a", RATE, seconds=4), generate_noise("fan", RATE, seconds=4)
    talkers = [Talker([samples]) for samples in readers]
    groups = [Group(1, [music])], [Group(1, [noise])]
    return Material(talkers, talkers[:1], talkers[1:], *groups, [noise[:999]], [Song(music)])


def test_the_shipped_model_agrees_with_the_tags_of_new_scenes(material):
    """It would not if the cues, or the meaning of a tag, had changed since it was trained."""
    scenes, network = Scenes(material, np.random.default_rng(0)), load_segmenter().sounds
    cues, tags = zip(*(scenes.draw() for _ in range(30)), strict=True)
    found, tags = np.concatenate([*map(network, cues)]) > 0, np.concatenate(tags)
    for tag, answer in [(SPEECH, 1), (SPEECH, 0), (MUSIC, 1), (MUSIC, 0), (SINGING, 1), (SINGING, 0)]:
        assert np.mean(found[tags[:, tag] == answer, tag] == answer) > 0.7


def test_the_vocoder_finds_the_pitch():
    time = np.arange(RATE) / RATE
    buzz = sum(np.sin(2 * np.pi * 140 * harmonic * time) / harmonic for harmonic in range(1, 20))
    pitch = vocoder.analyse(np.float32(3000 * buzz)).pitch
    assert 2 ** (np.median(pitch) / 12) == pytest.approx(140, rel=0.02)


def test_the_gradient_of_the_voices_loss_is_its_derivative():
    random, speakers = np.random.default_rng(0), np.array([2, 0])
    centres, outputs = voices._unit(random.normal(size=(4, 3))), random.normal(size=(2, 5, 3))

    def loss(values):
        means = values.mean(axis=1)
        scores = 16 * (
            means @ centres.T / np.linalg.norm(means, axis=1)[:, None] - 0.15 * np.eye(4)[speakers]
        )
        return np.mean(np.log(np.exp(scores).sum(axis=1)) - scores[[0, 1], speakers])

    step = 1e-6 * random.normal(size=outputs.shape)
    gradient = voices._margin_softmax(speakers, centres.copy(), [])(outputs)
    assert np.sum(gradient * step) == pytest.approx(loss(outputs + step) - loss(outputs), rel=1e-3)


def test_one_command_makes_a_model_that_the_tool_takes(cli, material, monkeypatch, show_file):
    monkeypatch.setattr(segmenter_audio, "load_material", lambda: material)
    assert "its folder is missing" in cli.fails("rebuild-segmenter", "nowhere/new.npz")
    cli("rebuild-segmenter", "--sound-steps=2", "--voice-steps=2", "new.npz")
    assert cli("segment-audio", "--model=new.npz", show_file).stdout.split()[-2] == "40.00"
