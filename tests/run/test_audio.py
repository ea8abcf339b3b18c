"""The driver: which files it finds, and that nothing of the user's is lost."""

import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

from kaldi_plugins.errors import InputError
from kaldi_plugins.io import read_audio
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.audio.lazy_channel import LazyChannel
from kaldi_plugins.io.audio.mixdown import LiveMixer
from kaldi_plugins.io.audio.recording import open_recording
from kaldi_plugins.io.kaldi.data_lists import DataLists
from kaldi_plugins.io.text import cell, printable, write_lines, write_map
from kaldi_plugins.run.audio import open_inputs
from kaldi_plugins.run.audio_filter import Filtered, FilterOptions, filter_audio

from audio_files import SAMPLES, encoded, wav
from support import read_table, shell, voiced_sound, write_table

pytestmark = pytest.mark.usefixtures("workdir")


def make(*names, data=None):
    for name in map(Path, names):
        name.parent.mkdir(parents=True, exist_ok=True)
        name.write_bytes(wav() if data is None else data)


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def lengths(*names, **keywords):
    with open_inputs(names, **keywords) as inputs:
        return dict(inputs.map(lambda _, recording: recording.length))


def copy(source, destination, **options):
    def whole(_, recording):
        return Filtered(recording.blocks(), recording.channels, recording.length)

    filter_audio([source], destination, FilterOptions(**options), whole)


def test_a_folder_gives_all_that_can_be_read_and_names_the_rest(caplog):
    make("in/a.WAV", "in/no-ending", "in/b.dat", "in/.hidden.wav", "store/c.wav")
    make("in/notes.txt", "in/unknown.bin", data=b"words")
    os.symlink("../store", "in/linked")
    os.symlink("..", "store/loop")
    os.mkfifo("in/pipe.wav")
    assert list(lengths("in")) == ["a", "b", "linked-c", "no-ending"]
    [warning] = [record.message for record in caplog.records if record.levelname == "WARNING"]
    assert "unknown.bin" in warning
    assert "notes" not in warning


def test_a_file_s_name_is_never_a_command_and_its_key_is_one_word():
    names = "touch MARK |", "a\nb\u2028c\xa0d.wav", os.fsdecode(b"caf\xe9.wav"), "ark:x", "take:12"
    make(*names)
    keys = {"touch_MARK_|", "a_b_c_d", "café", "ark:x", "take:12"}
    assert set(lengths(".")) == set(lengths(*names)) == keys
    assert not Path("MARK").exists()


def test_files_folders_and_tables_go_together_unless_keys_clash():
    make("a.wav", "in/b.wav")
    Path("wav.scp").write_text("c a.wav\n")
    Path("wav.ark").write_bytes(b"d " + wav())
    assert list(lengths("ark:wav.ark", "scp:wav.scp", "a.wav", "in")) == list("abcd")
    with pytest.raises(InputError, match="recording called 'c'"):
        lengths("scp:wav.scp", "scp:wav.scp")


def test_microphones_are_the_channels_of_one_recording_on_the_first_one_s_clock():
    make("a.wav")
    make("b.wav", data=encoded("WAV", "PCM_16", shorter := np.c_[SAMPLES, SAMPLES[::-1]][:-800]))
    with open_inputs(["a.wav", "b.wav"], as_microphones=True) as inputs:
        ((key, samples),) = inputs.map(lambda _, recording: recording.read_channels())
    assert key == "a"
    np.testing.assert_array_equal(samples, np.c_[SAMPLES, np.pad(shorter, [(0, 800), (0, 0)])])


@pytest.mark.parametrize("nj", [1, 2])
def test_a_bad_file_costs_only_itself_but_a_bad_table_changes_nothing(nj):
    make("in/a.wav", "in/d.wav")
    make("in/b.wav", data=encoded("WAV", "FLOAT", np.r_[np.zeros(1 << 20), np.nan]))
    os.symlink("gone", "in/c.wav")
    with pytest.raises(InputError, match="2 of 4 files"):
        copy("in", "out", nj=nj)
    assert sorted(os.listdir("out")) == ["a.wav", "d.wav", "wav.scp"]
    make("new.wav", data=wav(data=bytes(20)))
    Path("wav.scp").write_text("a new.wav\nd new.wav\nb in/b.wav\ne new.wav\nf new.wav\n")
    before = everything()
    with pytest.raises(InputError, match=r"wav\.scp:3: b: .*NaN"):
        copy("scp:wav.scp", "out", nj=nj)
    assert everything() == before


def test_a_rerun_leaves_out_its_own_output_but_not_the_user_s_audio():
    make("in/a.wav")
    copy("in", "in/out")
    before = everything()
    copy("in", "in/out")
    assert everything() == before
    make("in/own/a.wav")
    with pytest.raises(InputError, match="never overwritten"):
        copy("in", "in/own")


@pytest.mark.parametrize(
    "command",
    [
        "segment-audio --speech-audio=a.wav scp:wav.scp",
        "segment-audio --speech-audio=link.wav ark:wav.ark,",
        "segment-audio --config=conf --csv=conf a.wav",
        "segment-audio scp:wav.scp wav.scp",
        "segment-audio --data-dir=. scp:wav.scp",
        "copy-audio cat<a.wav| a.wav",
        "compute-mfcc-feats scp:wav.scp ark,scp:new.ark,wav.scp",
        "compute-mfcc-feats --nj=2 scp:wav.scp ark:hard.wav",
        "compute-mfcc-feats ark:wav.ark ark:wav.ark",
        "compute-mfcc-feats --segments=segments scp:wav.scp ark:segments",
        "compute-mfcc-feats --segments=segments scp:wav.scp ark:a.wav",
        "compute-cmvn-stats scp:feats.scp ark:feats.ark",
        "copy-feats --write-num-frames=ark,t:feats.scp scp:feats.scp ark:new.ark",
    ],
)
def test_no_output_replaces_an_input(command, cli):
    make("a.wav")
    os.link("a.wav", "hard.wav")
    Path("wav.ark").write_bytes(b"a " + wav())
    os.symlink("wav.ark", "link.wav")
    for name, text in {"wav.scp": "a a.wav\n", "segments": "u a 0 0.2\n", "conf": "--nj=1\n"}.items():
        Path(name).write_text(text)
    write_table("ark,scp:feats.ark,feats.scp", {"a": np.eye(3)})
    before, error = everything(), cli.fails(*command.rstrip(",").split())
    assert "never overwritten" in error or "is the source" in error
    assert everything() == before


def test_features_may_be_rewritten_in_place(cli):
    write_table("ark,scp:feats.ark,feats.scp", {"a": np.eye(3)})
    cli("add-deltas", "scp:feats.scp", "ark,scp:feats.ark,feats.scp")
    assert read_table("scp:feats.scp")["a"].shape == (3, 9)


def test_the_step_replaces_no_recording_of_its_source():
    make("new/wav/a.wav")
    DataLists({"wav.scp": {"a": "new/wav/a.wav"}, "utt2spk": {"a": "a"}}, {}).write(Path("old"))
    before = everything()
    result = shell(Path(__file__).parents[2] / "local/restore_data.sh", "--nj=1", "old", "new", check=False)
    assert "never overwritten" in result.stderr
    assert {path: data for path, data in everything().items() if path.suffix != ".log"} == before


def test_no_backup_replaces_another_and_stale_references_go():
    for number in range(3):
        data = DataLists({"utt2spk": {f"u{number}": "s"}}, {} if number else {"stm": b"precious\n"})
        data.back_up_what_it_replaces(Path("data"))
        data.write(Path("data"))
    kept = {path.name: path.read_text() for path in Path("data/.backup").iterdir()}
    assert kept == {"utt2spk": "u0 s\n", "utt2spk.1": "u1 s\n", "stm": "precious\n"}
    assert not Path("data/stm").exists()
    data.write_as_backup(Path("data"))  # as a feature step does
    assert {path.read_text() for path in Path("data/.backup").iterdir()} >= {*kept.values(), "u2 s\n"}


@pytest.mark.parametrize("ending", ["wav", "flac", "ogg", "opus", "mp3", "aiff", "sph"])
def test_a_disk_that_fills_at_the_last_byte_leaves_the_old_file(ending):
    make("a.wav")
    copy("a.wav", f"whole.{ending}")
    make(f"out.{ending}", data=b"old")
    before, limits = everything(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize(f"whole.{ending}") - 1, limits[1]))
    try:
        with pytest.raises(InputError, match=f"cannot write 'out.{ending}': File too large"):
            copy("a.wav", f"out.{ending}")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert everything() == before


def test_a_full_temporary_folder_is_named():
    make("a.wav", data=wav(data=bytes(1 << 22)))
    result = shell("bash", "-c", "ulimit -f 20; restore-audio --strength=0 a.wav ark:-", check=False)
    assert "set TMPDIR" in result.stderr


@pytest.mark.parametrize("kill", [os.killpg, os.kill])
def test_sigterm_leaves_no_hidden_file_of_a_worker(kill):
    make("a.wav")
    Path("wav.scp").write_text("a a.wav\nb a.wav\nc sleep 20 |\nd sleep 20 |\n")
    command = sys.executable, "-m", "kaldi_plugins", "restore-audio", "--nj=2", "scp:wav.scp", "out"
    with subprocess.Popen(command, start_new_session=True, stderr=subprocess.PIPE) as process:
        while len(list(Path().glob("out/.*"))) < 2 and process.poll() is None:
            time.sleep(0.02)
        kill(process.pid, signal.SIGTERM)
        process.communicate()  # which ends when the workers have
    assert (process.returncode, os.listdir("out")) == (-signal.SIGTERM, [])


def test_a_failure_within_a_batch_drops_only_its_own_files():
    def fail():
        with all_or_nothing():
            write_lines("b", ["x"])
            write_map("c", {"key": "two\nlines"})

    with all_or_nothing():
        write_lines("a", ["x"])
        with pytest.raises(InputError, match="line break"):
            fail()
    assert os.listdir() == ["a"]


@pytest.mark.parametrize(("name", "is_lowered"), [("out.flac", True), ("out.mp3", True), ("out.wav", False)])
def test_float_audio_over_full_scale_is_not_clipped(name, is_lowered, caplog):
    loud = 8 * SAMPLES / np.abs(SAMPLES).max()
    soundfile.write("a.wav", loud, 16000, "FLOAT")
    copy("a.wav", name)
    assert ["18.1 dB over full scale" in message for message in caplog.messages] == [True] * is_lowered
    np.testing.assert_allclose(
        soundfile.read(name)[0], loud / 8**is_lowered, atol=0.1 if "mp3" in name else 1e-4
    )


def test_a_lone_spike_is_clipped_with_a_warning_and_the_rest_stays(caplog):
    soundfile.write("a.wav", np.r_[SAMPLES / 65536, 1e4], 16000, "FLOAT")
    copy("a.wav", "out.wav", sample_format="pcm16")
    assert "samples are clipped" in caplog.text
    assert read_audio("out.wav").samples[:-1].std() > SAMPLES.std() / 4


VOICE, OTHER = voiced_sound(2), voiced_sound(2, seed=1)


def mixdown(*channels, container="WAV"):
    make("a", data=encoded(container, "PCM_16", np.column_stack(channels)))
    with open_recording("a") as recording:
        samples = LazyChannel(recording, None)
        parts = [samples[start : start + 7001] for start in range(0, len(samples), 7001)]
        np.testing.assert_array_equal(np.concatenate(parts), whole := samples[:])
    return whole


def test_the_mixdown_is_the_mean_but_no_channel_cancels_another():
    np.testing.assert_array_equal(mixdown(VOICE, OTHER), (VOICE + OTHER) / 2)
    np.testing.assert_array_equal(mixdown(VOICE, -VOICE), VOICE)
    np.testing.assert_allclose(mixdown(0 * VOICE, VOICE, -VOICE), VOICE * 2 / 3, atol=0.01)
    np.testing.assert_allclose(
        mixdown(np.r_[VOICE, VOICE], np.r_[VOICE, -VOICE]), np.r_[VOICE, VOICE], atol=150
    )
    mixer, stereo = LiveMixer(16000, 2, None), np.c_[VOICE, -VOICE]
    live = [mixer.accept(stereo[:777]), mixer.accept(stereo[777:-5]), mixer.accept(stereo[-5:], last=True)]
    np.testing.assert_array_equal(np.concatenate(live), VOICE)


@pytest.mark.parametrize(("talker", "music"), [(2, 2), (0, 0)])
def test_surround_sound_keeps_its_talker_in_front(talker, music):
    channels = [music * OTHER + np.random.default_rng(n).normal(0, 10, len(OTHER)) for n in range(6)]
    channels[talker] = VOICE
    assert np.corrcoef(mixdown(*channels, container="FLAC"), VOICE)[0, 1] > 0.97


def test_names_stay_text():
    assert [cell(text) for text in ("=1+1", " @x", "+a", "-a", "-1.5", "-", "a\tb")] == [
        *("'=1+1", "' @x", "'+a", "'-a", "-1.5", "-", r"a\tb")
    ]
    assert printable(os.fsdecode(b"caf\xe9\n\x1b")) == r"café\n\x1b"
