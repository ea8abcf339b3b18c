"""What libsndfile or ffmpeg decodes is read whole, in any order, and without a false alarm."""

import os
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
import soundfile

from kaldi_plugins.errors import InputError
from kaldi_plugins.io import read_audio
from kaldi_plugins.io.audio import decoding, sndfile
from kaldi_plugins.io.audio.recording import open_recording

from audio_files import PCM, SAMPLES, encoded, wav
from support import voiced_sound

pytestmark = pytest.mark.usefixtures("workdir")
# A loud start and a silent end make a guess of the length from the first frames too short.
SPEECH = np.r_[np.random.default_rng(0).normal(0, 4000, 8000), voiced_sound(1), np.zeros(8000)]
MP3 = encoded("MP3", "MPEG_LAYER_III", SPEECH, bitrate_mode="VARIABLE", compression_level=0.3)
VORBIS = encoded("OGG", "VORBIS", SPEECH)
ID3_TAG = b"ID3\3\0\0\0\0\1\0" + b"\xff\xf3" * 64


def read(data, name="a.audio"):
    Path(name).write_bytes(data)
    return read_audio(name).samples


def decoded(data):
    with soundfile.SoundFile(BytesIO(data)) as file:
        return file.read(file.frames, dtype="float32") * 32768


@pytest.mark.parametrize(
    "form",
    [
        *(f"WAV {coding}" for coding in ("GSM610", "IMA_ADPCM", "MS_ADPCM", "G721_32", "NMS_ADPCM_24")),
        *("AIFF PCM_16", "AIFF GSM610", "AU G723_24", "CAF ALAC_16", "W64 FLOAT", "OGG OPUS", "OGG VORBIS"),
        *("HTK PCM_16", "IRCAM ULAW", "VOC PCM_U8", "MAT5 DOUBLE", "XI DPCM_16", "MP3 MPEG_LAYER_III"),
    ],
)
def test_what_libsndfile_reads_is_read_from_a_file_and_a_pipe(form, caplog, capfd):
    data = encoded(*form.split())
    np.testing.assert_allclose(read(data), decoded(data), atol=0.1)
    with open_recording("cat a.audio |") as recording:
        np.testing.assert_allclose(recording.read(0, 3000, 3500).samples, decoded(data)[3000:3500], atol=0.1)
        assert recording.length == len(decoded(data))
    assert not caplog.records
    assert not capfd.readouterr().err


@pytest.mark.parametrize(
    ("form", "endian"),
    [
        ("WAV PCM_16", "BIG"),
        ("WAV IMA_ADPCM", "BIG"),
        *((f"WAV {coding}", "FILE") for coding in ("IMA_ADPCM", "MS_ADPCM", "GSM610", "G721_32")),
        *((f"{container} PCM_16", "FILE") for container in ("RF64", "W64", "AIFF", "AU", "VOC")),
    ],
)
def test_a_cut_gets_one_warning(form, endian, caplog):
    assert len(read(encoded(*form.split(), SPEECH, endian=endian)[:-2000])) < len(SPEECH)
    assert ["truncated" in message for message in caplog.messages] == [True]


def test_an_mp3_without_a_length_header_keeps_its_end(caplog):
    frames = MP3[MP3.index(MP3[:2], MP3.index(b"LAME") + 36) :]
    assert soundfile.info(BytesIO(frames)).frames < len(SPEECH)
    delay = 1105  # of the encoder and the decoder, which only the header tells of
    samples = read(ID3_TAG + frames + b"TAG" + bytes(125))
    np.testing.assert_allclose(samples[delay : delay + len(SPEECH)], decoded(MP3), atol=0.1)
    assert not caplog.records


@pytest.mark.parametrize("data", [MP3, ID3_TAG + MP3, VORBIS], ids=["mp3", "tagged mp3", "ogg"])
def test_joined_files_are_read_to_the_end_of_the_last(data, caplog):
    np.testing.assert_array_equal(read(data * 3), np.tile(read(data), 3))
    assert not caplog.records


def test_a_hole_in_an_mp3_is_named_and_what_follows_is_kept(caplog):
    assert len(read(MP3[:2000] + bytes(900) + MP3[2900:])) > 0.8 * len(SPEECH)
    assert len(caplog.records) == 1


def test_stretches_in_any_order_are_those_of_the_whole(monkeypatch):
    monkeypatch.setattr(decoding, "_KEPT_VALUES", 2000)
    monkeypatch.setattr(sndfile, "BLOCK_VALUES", 1000)
    whole = read(MP3)
    with open_recording("a.audio") as recording:
        for start in np.random.default_rng(0).integers(0, 33000, 30):
            np.testing.assert_array_equal(
                recording.read(0, start, start + 3000).samples, whole[start:][:3000]
            )


def test_a_long_mp3_is_read_without_complaints(corpora, capfd, caplog):
    path = corpora / "noise" / "crowd.mp3"
    samples, expected = read_audio(path).samples, soundfile.read(path, dtype="float32")[0][:, 0] * 32768
    assert not capfd.readouterr().err
    assert not caplog.records
    np.testing.assert_allclose(samples, expected, atol=0.1)


@pytest.mark.parametrize("name", ["a.m4a", "a.webm", "a.aac", "a.wma"])
def test_what_only_ffmpeg_reads_is_read_through_it(name, ffmpeg, caplog):
    Path("a.wav").write_bytes(wav())
    ffmpeg("-i", "a.wav", name)
    expected = np.frombuffer(ffmpeg("-i", name, "-f", "f32le", "-"), "<f4") * 32768
    Path(name).rename("-x:1 y")
    for source in Path("-x:1 y"), "cat ./-x* |":
        np.testing.assert_array_equal(read_audio(source).samples, expected)
    assert not caplog.records


@pytest.mark.parametrize(("name", "codec"), [("a.wav", "g722"), ("a.ogg", "flac"), ("a.mka", "flac")])
def test_a_cut_in_what_ffmpeg_reads_gets_one_warning(name, codec, ffmpeg, caplog):
    Path("whole.wav").write_bytes(encoded("WAV", "PCM_16", SPEECH))
    ffmpeg("-i", "whole.wav", "-c:a", codec, name)
    assert len(read(Path(name).read_bytes()[:-3000])) < len(SPEECH)
    assert len(caplog.records) == 1


def test_a_video_without_sound_is_named(ffmpeg):
    ffmpeg("-f", "lavfi", "-i", "color=size=16x16:duration=0.1", "-c:v", "mpeg4", "a.mp4")
    with pytest.raises(InputError, match="video without sound"):
        read_audio("a.mp4")


@pytest.mark.parametrize(
    ("head", "name"), [(b"\0\0\0\x1cftypM4A ", "MP4"), (b"\x1a\x45\xdf\xa3", "WebM"), (b"#!AMR\n", "AMR")]
)
def test_without_ffmpeg_the_format_and_the_remedy_are_named(head, name, monkeypatch):
    monkeypatch.setenv("PATH", os.devnull)
    with pytest.raises(InputError, match=rf"{name}.*put ffmpeg on the PATH.* -i 'a b' -f wav - \|$"):
        read(head + PCM, "a b")


def test_samples_without_a_header_are_not_guessed_at():
    with pytest.raises(InputError, match=r"no header.*KEY sox -t raw -r RATE -c 1 -e mu-law a\.ul"):
        read(PCM, "a.ul")
    with pytest.raises(InputError, match="not audio"):  # ffmpeg takes these for a game console's ADPCM
        read(np.repeat(np.tile(SAMPLES, 8), 2).astype(">i2").tobytes())
    np.testing.assert_array_equal(read(wav(), "a.raw"), SAMPLES)
