"""The shipped model on real speech that it has not heard."""

from itertools import pairwise

import numpy as np
import pytest
import soundfile

from kaldi_plugins.augment.channels import telephone
from kaldi_plugins.augment.music import generate_music
from kaldi_plugins.errors import AudioScaleWarning, InputError
from kaldi_plugins.features.resample import resample
from kaldi_plugins.io.resources import shipped_model
from kaldi_plugins.nn.network import Network
from kaldi_plugins.segment import (
    NeuralSegmenter,
    SegmentOptions,
    classify_audio,
    load_segmenter,
    segment_audio,
    segment_file,
)

RATE = 16000
TURNS = [6, 14, 14, 22, 28, 36]


def speech_edges(pieces):
    return [time for piece in pieces if piece.is_speech for time in piece[:2]]


def test_the_model_is_small_and_has_a_card():
    assert shipped_model("segmenter").stat().st_size <= 4_000_000
    assert "rebuild-segmenter" in shipped_model("segmenter").with_suffix(".md").read_text()


def test_a_show_is_named_and_cut_at_the_change_of_speaker(show):
    pieces = segment_audio(show, RATE, "shipped")
    assert [piece.name for piece in pieces] == ["music", "speech", "speech", "noise", "speech", "silence"]
    assert speech_edges(pieces) == pytest.approx(TURNS, abs=0.7)
    assert (pieces[0].start, pieces[-1].end) == (0, 40)
    assert all(a.end == b.start for a, b in pairwise(pieces))
    joined = segment_audio(show, RATE, "shipped", SegmentOptions(speaker_changes=0))
    assert speech_edges(joined) == pytest.approx([6, 22, 28, 36], abs=0.7)


@pytest.mark.parametrize(("rate", "gain"), [(8000, 1), (11025, 0.02), (44100, 8)])
def test_rate_and_level_do_not_matter(show, rate, gain):
    samples = np.clip(np.rint(gain * resample(show, RATE, rate)), -32768, 32767)
    assert speech_edges(segment_audio(samples, rate, "shipped")) == pytest.approx(TURNS, abs=0.7)


@pytest.mark.parametrize(("name", "subtype"), [("a.mp3", None), ("a.ogg", "OPUS"), ("a.wav", "GSM610")])
def test_codecs_do_not_matter(show, workdir, name, subtype):
    rate = 8000 if subtype == "GSM610" else RATE
    soundfile.write(name, resample(show[: 26 * RATE], RATE, rate) / 32768, rate, subtype)
    assert speech_edges(segment_file(workdir / name)) == pytest.approx(TURNS[:4], abs=0.7)


def test_music_under_speech_and_the_telephone_are_told(readers):
    model, speech = load_segmenter(), readers[1]
    music = generate_music("bed", RATE, seconds=8)
    both = speech + music * speech.std() / music.std() / 2
    for samples, name in [
        (speech, "speech"),
        (both, "speech-over-music"),
        (telephone(speech, RATE), "telephone-speech"),
        (telephone(both, RATE), "telephone-speech-over-music"),
    ]:
        assert {piece.name for piece in segment_audio(samples, RATE, model) if piece.is_speech} == {name}
        assert classify_audio(samples, RATE, model) == name


def test_audio_between_minus_one_and_one(readers):
    expected, unit = segment_audio(readers[0], RATE, "shipped"), readers[0][None] / 32768
    assert segment_audio(unit, RATE, "shipped", full_scale=1) == expected
    with pytest.warns(AudioScaleWarning):
        segment_audio(unit, RATE, "shipped")


def test_a_file_mixes_its_channels(readers, workdir):
    silence = np.zeros(4 * RATE)
    sides = np.column_stack([np.append(readers[0], silence), np.append(silence, readers[1])])
    soundfile.write("call.wav", sides / 32768, RATE)
    for channel, extent in [(None, [0, 12]), (0, [0, 8]), (1, [4, 12])]:
        edges = speech_edges(segment_file("call.wav", channel=channel))
        assert [edges[0], edges[-1]] == pytest.approx(extent, abs=0.7)


def test_a_saved_model_opens_and_a_foreign_one_is_refused(readers, workdir):
    model = NeuralSegmenter.load()
    model.save("copy.npz")
    assert segment_audio(readers[0], RATE, "copy.npz") == segment_audio(readers[0], RATE, model)
    other = Network.untrained(3, 4, 4, ((0,),), np.random.default_rng(0))
    NeuralSegmenter(other, model.voices).save("other.npz")
    with pytest.raises(InputError, match="do not fit"):
        load_segmenter("other.npz")
    with pytest.raises(InputError, match="where a segmenter model is needed"):
        load_segmenter(shipped_model("restore"))
    with pytest.raises(InputError, match="its sample rate is 100 Hz"):
        segment_audio(readers[0], 100, model)
