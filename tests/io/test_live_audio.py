"""Audio from a pipe is handed over as it arrives."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.audio.live import RawAudioOptions, open_live_audio
from kaldi_plugins.io.audio.recording import open_recording

from audio_files import PCM, SAMPLES, chunk, encoded, wav

STEREO = np.stack([SAMPLES, -SAMPLES], axis=1)


def read_live(data, **options):
    Path("live").write_bytes(data)
    with open_live_audio("cat live |", RawAudioOptions(**options)) as audio:
        return audio, np.concatenate(list(audio))


@pytest.mark.parametrize("header", [b"", wav(0x7FFFFFFF, 0x80000023, data=b"")], ids=["raw", "arecord"])
def test_each_piece_comes_before_the_next_is_written(header, workdir):
    os.mkfifo("pipe")
    writer = os.open("pipe", os.O_RDWR)
    os.write(writer, header + PCM[:12])
    with open_live_audio("pipe") as audio:
        pieces = iter(audio)
        np.testing.assert_array_equal(next(pieces)[:, 0], SAMPLES[:6])
        os.write(writer, PCM[12:15])
        np.testing.assert_array_equal(next(pieces)[:, 0], SAMPLES[6:7])
        os.write(writer, PCM[15:21])
        np.testing.assert_array_equal(next(pieces)[:, 0], SAMPLES[7:10])
        os.close(writer)  # in the middle of a sample
        assert not list(pieces)


def test_raw_audio_follows_its_flags(workdir):
    audio, samples = read_live(STEREO.astype("<i2").tobytes(), raw_rate=8000, raw_channels=2)
    assert (audio.is_raw, audio.rate, audio.channels, audio.sample_format) == (True, 8000, 2, "PCM_16")
    np.testing.assert_array_equal(samples, STEREO)


@pytest.mark.parametrize(
    "data",
    [
        wav(after=chunk(b"cue ", bytes(40))),
        wav(1000),
        wav(0, 0),
        wav(0x7FFF0000, after=chunk(b"LIST", b"INFO")),
        encoded("WAV", "PCM_24", endian="BIG"),
        encoded("RF64", "FLOAT"),
    ],
    ids=["chunk after", "size too small", "size zero", "closing chunk", "RIFX", "RF64"],
)
def test_a_header_comes_before_the_flags_and_only_samples_are_audio(data, workdir):
    audio, samples = read_live(data, raw_rate=8000)
    assert (audio.is_raw, audio.rate) == (False, 16000)
    np.testing.assert_array_equal(samples, SAMPLES[:, None])


@pytest.mark.parametrize(
    "command",
    ["sox -V0 --ignore-length a.wav -b 24 -t wav - |", "ffmpeg -v error -i a.wav -c pcm_f32le -f wav - |"],
)
def test_the_streams_of_other_programs(command, workdir):
    if not shutil.which(command.split()[0]):
        pytest.skip(f"needs {command.split()[0]}")
    Path("a.wav").write_bytes(encoded("WAV", "PCM_16", STEREO))
    with open_live_audio(command) as audio:
        np.testing.assert_array_equal(np.concatenate(list(audio)), STEREO)


@pytest.mark.parametrize(
    ("container", "subtype", "cause"), [("FLAC", "PCM_16", "it is FLAC"), ("WAV", "GSM610", "compressed WAV")]
)
def test_another_format_is_not_taken_for_raw(container, subtype, cause, workdir):
    with pytest.raises(InputError, match=f"{cause}.*ffmpeg -i"):
        read_live(encoded(container, subtype))


@pytest.mark.parametrize(("container", "subtype"), [("WAV", "PCM_24"), ("WAV", "FLOAT"), ("FLAC", "PCM_16")])
def test_a_recording_gives_all_channels_of_a_stretch(container, subtype, workdir):
    soundfile.write("a", STEREO / 32768, 16000, subtype, format=container)
    with open_recording("a") as recording:
        assert recording.sample_format == subtype
        np.testing.assert_array_equal(recording.read_channels(100, 300), STEREO[100:300])
        assert recording.read_channels(5000).shape == (0, 2)


@pytest.mark.parametrize("form", ["adts", "ac3", "mpegts", "mp2", "mp3 -id3v2_version 0", "s16be", "f32le"])
@pytest.mark.parametrize("missed", [0, 1001])
def test_other_bytes_are_not_taken_for_samples(form, missed, ffmpeg, workdir):
    """A broadcast may start in silence, and be joined in the middle of a frame."""
    Path("a.wav").write_bytes(encoded("WAV", "PCM_16", np.r_[np.zeros(16000), np.tile(SAMPLES, 12)]))
    data = ffmpeg("-i", "a.wav", "-ar", "48000", "-f", *form.split(), "-")
    with pytest.raises(InputError, match="ffmpeg -i"):
        read_live(data[missed - missed % 2 * (form == "s16be") :])


@pytest.mark.parametrize("start", [b"\xff\xf1", b"\xff\xfb\x90\0", b"\x0b\x77", b""])
def test_samples_that_start_like_a_frame_or_are_loud_noise_are_samples(start, workdir):
    noise = np.random.default_rng(0).normal(0, 9000, 8000).clip(-32768, 32767).astype("<i2").tobytes()
    data = start + (PCM if start else noise)
    assert read_live(data)[1].astype("<i2").tobytes() == data
