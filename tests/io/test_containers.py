"""Sound in videos and joined files: on the player's clock, and with nothing left unread in silence."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from kaldi_plugins.errors import InputError
from kaldi_plugins.io import read_audio
from kaldi_plugins.io.audio.recording import open_recording

from audio_files import SAMPLES, encoded

pytestmark = pytest.mark.usefixtures("workdir")
RATE = 16000
PICTURE = "-f", "lavfi", "-i", "color=size=16x16:rate=5:duration=4"


def beeps(name, *seconds, length=3, rate=RATE, channels=1):
    time = np.arange(length * rate) / rate
    is_on = sum((start <= time) & (time < start + 0.2) for start in seconds)
    soundfile.write(name, np.tile((0.5 * is_on * np.sin(2000 * time))[:, None], channels), rate)
    return name


def onsets(name, track=None):
    with open_recording(name, track) as recording:
        loud = np.flatnonzero(np.abs(recording.read().samples) > 4000) / recording.rate
    return pytest.approx(loud[np.diff(loud, prepend=-1) > 0.1].tolist(), abs=0.1)


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4", "a.ts"])
def test_a_late_sound_track_is_late(name, ffmpeg, caplog):
    ffmpeg(*PICTURE, "-itsoffset", "1", "-i", beeps("a.wav", 0.5), "-c:v", "mpeg2video", "-c:a", "aac", name)
    assert onsets(name) == [1.5]
    assert not caplog.records


@pytest.mark.parametrize(("name", "lost"), [("a.mkv", 1), ("a.ts", 1), ("a.ts", 15)])
def test_lost_packets_leave_silence(name, lost, ffmpeg):
    sound = beeps("a.wav", 0.2, lost + 1.5, length=lost + 2)
    ffmpeg(
        "-i", sound, "-af", f"asetnsamples=576,aselect='not(between(t,1,{1 + lost}))'", "-c:a", "mp2", name
    )
    assert onsets(name) == [0.2, lost + 1.5]


def test_a_change_of_format_or_a_step_back_of_the_clock_moves_nothing(ffmpeg):
    ffmpeg("-i", beeps("a.wav", 0.5), "-c:a", "mp2", "a.ts")
    ffmpeg("-i", beeps("b.wav", 1, channels=2), "-c:a", "mp2", "b.ts")
    assert onsets("cat a.ts b.ts |") == [0.5, 4.05]


def test_an_mp3_whose_rate_changes_is_read_whole_and_quietly(ffmpeg, caplog):
    ffmpeg("-i", beeps("a.wav", 0.5), "a.mp3")
    ffmpeg("-i", beeps("b.wav", 1, rate=44100), "b.mp3")
    assert onsets("cat a.mp3 b.mp3 |") == [0.5, 4.1]
    assert not caplog.records


@pytest.mark.parametrize("name", ["a.mkv", "a.ogg"])
def test_other_tracks_are_named_and_can_be_chosen(name, ffmpeg, caplog):
    ffmpeg("-i", beeps("a.wav", 0.5), "-i", beeps("b.wav", 2), "-map", "0", "-map", "1", name)
    assert onsets(name) == [0.5]
    assert ["track 0 is read, and not 1" in message for message in caplog.messages] == [True]
    assert onsets(name, track=1) == [2]
    assert len(caplog.records) == 1
    with pytest.raises(InputError, match="no track 2: it has 2"):
        onsets(name, track=2)


@pytest.mark.parametrize("container", ["FLAC", "AIFF", "NIST", "AU", "W64"])
def test_joined_files_are_read_whole(container):
    Path("a").write_bytes(encoded(container, "PCM_16") + encoded(container, "PCM_16", -SAMPLES))
    np.testing.assert_array_equal(read_audio("a").samples, np.r_[SAMPLES, -SAMPLES])
    Path("a").write_bytes(encoded(container, "PCM_16") + encoded(container, "PCM_16", SAMPLES.reshape(-1, 2)))
    with pytest.raises(InputError, match="channels change"):
        read_audio("a")


def test_a_second_mp4_is_named(ffmpeg, caplog):
    ffmpeg("-i", beeps("a.wav", 0.5), "a.m4a")
    read_audio("cat a.m4a a.m4a |")
    assert ["second MP4" in message for message in caplog.messages] == [True]


def test_the_centre_of_surround_sound_is_known(ffmpeg):
    soundfile.write("a.wav", np.outer(np.tile(SAMPLES, 6) / 32768, [0, 0, 1, 0, 0, 0]), 48000)
    for name in "b.wav", "b.flac", "b.ogg", "b.ac3":
        ffmpeg("-channel_layout", "5.1", "-i", "a.wav", name)
        with open_recording(name) as recording:
            assert recording.centre == recording.read_channels().std(axis=0).argmax(), name
    with open_recording("a.wav") as recording:
        assert recording.centre is None


@pytest.mark.parametrize("words", ["Unrecognized option 'protocol_whitelist'.", "No such filter: 'atrim'"])
def test_an_old_ffmpeg_is_blamed_and_not_the_file(words, monkeypatch, workdir):
    Path("ffmpeg").write_text(f'#!{shutil.which("sh")}\necho "{words}" >&2; exit 1\n')
    os.chmod("ffmpeg", 0o755)
    monkeypatch.setenv("PATH", str(workdir))
    Path("a.amr").write_bytes(b"#!AMR\n" + bytes(99))
    with pytest.raises(InputError, match="ffmpeg is too old"):
        read_audio("a.amr")


@pytest.mark.parametrize("subtype", ["FLOAT", "DOUBLE"])
def test_an_absurd_sample_is_damage(subtype):
    soundfile.write("a.wav", np.r_[SAMPLES / 32768, -1e30], RATE, subtype)
    with pytest.raises(InputError, match=r"damaged: a sample is 1e\+30 times full scale"):
        read_audio("a.wav")
