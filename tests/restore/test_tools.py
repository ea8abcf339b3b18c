import os
import subprocess
import sys
import threading
from pathlib import Path

import kaldialign
import numpy as np
import pytest
import soundfile

from kaldi_plugins.augment.noise import mix, without_rumble
from kaldi_plugins.corpora.sounds import load_noise
from kaldi_plugins.io import Waveform, read_audio, read_waveforms
from kaldi_plugins.io.text import read_map
from kaldi_plugins.restore import RestoreStream, restore_audio

from cuts import stream_through
from support import assert_tables_close, read_table, shell, voiced_sound, write_table

ROOT = Path(__file__).parents[2]
TOOL = sys.executable, "-m", "kaldi_plugins", "restore-audio"
NOISY = np.rint(voiced_sound(1) + np.random.default_rng(0).normal(0, 300, 16000)).astype(np.int16)


@pytest.fixture
def expected(workdir):
    """What a.wav and b.flac, which wav.scp lists, should become."""
    soundfile.write("a.wav", NOISY, 16000)
    soundfile.write("b.flac", NOISY[::-1], 16000)
    Path("wav.scp").write_text("a a.wav\nb cat b.flac |\n")
    return {"a": np.rint(restore_audio(NOISY, 16000)), "b": np.rint(restore_audio(NOISY[::-1], 16000))}


def audio_in(rspecifier):
    return {key: audio.samples for key, audio in read_waveforms(rspecifier)}


@pytest.mark.parametrize(
    ("name", "given", "kept"),
    [
        ("o.wav", "PCM_16", "PCM_16"),
        ("o.wav", "PCM_24", "PCM_24"),
        ("o.wav", "FLOAT", "FLOAT"),
        ("o.flac", "FLOAT", "PCM_24"),
    ],
)
def test_a_file_keeps_its_rate_length_channels_and_depth(name, given, kept, cli, workdir):
    stereo = np.stack((NOISY, NOISY[::-1]), axis=1)[:12345] / 32768
    soundfile.write("in.wav", stereo, 22050, given)
    cli("restore-audio", "in.wav", name)
    assert (soundfile.info(name).samplerate, soundfile.info(name).subtype) == (22050, kept)
    np.testing.assert_allclose(soundfile.read(name)[0], restore_audio(stereo, 22050), atol=2e-5)


def test_a_long_file_is_read_in_pieces_with_the_same_result(cli, workdir):
    long = np.tile(NOISY[::2], 45)
    soundfile.write("long.wav", long, 8000)
    cli("restore-audio", "long.wav", "out.wav")
    np.testing.assert_allclose(read_audio("out.wav").samples, restore_audio(long, 8000), atol=0.51)
    cli("restore-audio", "long.wav", "ark:out.ark")
    assert Path("out.ark").read_bytes() == b"long " + Path("out.wav").read_bytes()


def test_it_works_as_a_pipe_in_a_wav_scp(expected):
    Path("piped.scp").write_text("a restore-audio a.wav - |\nb cat b.flac | restore-audio - - |\n")
    assert_tables_close(audio_in("scp:piped.scp"), expected)


@pytest.mark.parametrize("nj", [1, 2])
def test_a_table_goes_to_a_folder_or_a_table(nj, expected, cli):
    cli("restore-audio", f"--nj={nj}", "scp:wav.scp", "out")
    assert sorted(os.listdir("out")) == ["a.wav", "b.wav", "wav.scp"]
    assert_tables_close(audio_in("scp:out/wav.scp"), expected)
    write_table(
        "ark:in.ark", {key: Waveform(samples, 16000) for key, samples in audio_in("scp:wav.scp").items()}
    )
    cli("restore-audio", f"--nj={nj}", "ark:in.ark", "ark,scp:out.ark,out.scp")
    assert_tables_close(audio_in("scp:out.scp"), expected)


def test_a_folder_of_audio_needs_no_scp(expected, cli):
    cli("restore-audio", ".", "out")
    assert_tables_close(audio_in("scp:out/wav.scp"), expected)


def test_a_file_goes_into_a_folder_under_its_own_name(expected, cli):
    cli("restore-audio", "b.flac", "new/")
    np.testing.assert_array_equal(read_audio("new/b.wav").samples, expected["b"])
    assert "only of use with --stream" in cli.fails("restore-audio", "--raw-rate=8000", "a.wav", "new/")


def test_no_key_leads_out_of_the_folder(expected, cli):
    Path("odd.scp").write_text("../up a.wav\n")
    cli("restore-audio", "scp:odd.scp", "out")
    assert Path(read_map("out/wav.scp")["../up"]).parent == Path("out").absolute()


@pytest.mark.parametrize(
    "arguments",
    [
        ("a.wav", "./a.wav"),
        ("a.wav", "link.wav"),
        ("a.wav", "."),
        ("cat a.wav |", "a.wav"),
        ("scp:wav.scp", "."),
        ("scp:wav.scp", "ark,scp:x.ark,wav.scp"),
        ("scp:wav.scp", "ark:b.flac"),
    ],
)
def test_the_input_is_never_overwritten(arguments, expected, cli):
    os.symlink("a.wav", "link.wav")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert "never overwritten" in cli.fails("restore-audio", *arguments)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_an_unreadable_file_is_named_and_leaves_nothing(expected, cli):
    Path("bad.wav").write_text("no audio")
    soundfile.write("nan.wav", np.r_[np.zeros(200_000), np.nan], 8000, "FLOAT")
    assert "bad.wav" in cli.fails("restore-audio", "bad.wav", "out.wav")
    assert "nan.wav: its samples include NaN" in cli.fails("restore-audio", "nan.wav", "out.wav")
    assert "its ending must be" in cli.fails("restore-audio", "a.wav", "out.m4a")
    assert not list(Path().glob("*out*"))
    Path("some.scp").write_text("a a.wav\nbad bad.wav\nnan nan.wav\n")
    assert "bad.wav" in cli.fails("restore-audio", "scp:some.scp", "out")
    assert os.listdir("out") == []
    assert "skipped 2" in cli("restore-audio", "scp,p:some.scp", "out").stderr
    assert list(read_map("out/wav.scp")) == ["a"]


@pytest.mark.parametrize("tool", ["compute-mfcc-feats", "compute-fbank-feats", "compute-mvdr-feats"])
def test_the_feature_tools_restore_in_the_same_pass(tool, expected, cli):
    cli("restore-audio", "--sample-format=float", "scp:wav.scp", "out")
    cli(tool, "scp:out/wav.scp", "ark:two.ark")
    cli(tool, "--restore", "scp:wav.scp", "ark:one.ark")
    assert_tables_close(read_table("ark:one.ark"), read_table("ark:two.ark"), atol=1e-3)


def test_the_step_keeps_segments_and_drops_features(expected):
    lists = {"segments": "u1 a 0 0.5\nu2 b 0.2 1\n", "utt2spk": "u1 s\nu2 s\n", "text": "u1 A\nu2 B\n"}
    for name, text in (lists | {"feats.scp": "u1 x.ark:3\nu2 x.ark:9\n"}).items():
        Path(name).write_text(text)
    shell(ROOT / "local/restore_data.sh", "--nj", 2, ".", "new data")
    assert {name: Path("new data", name).read_text() for name in lists} == lists
    assert not Path("new data/feats.scp").exists()
    assert_tables_close(audio_in("scp:new data/wav.scp"), expected)


def live(*flags):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([*TOOL, "--stream", *flags, "-", "-"], **pipes)


def test_a_stream_answers_before_it_ends_and_may_stop_mid_sample():
    with live() as process:
        process.stdin.write(NOISY[:8000].tobytes())
        process.stdin.flush()
        first = process.stdout.read(2 * (8000 - 1440))
        process.stdin.write(NOISY[8000:].tobytes() + b"\1")
        process.stdin.close()
        restored = np.frombuffer(first + process.stdout.read(), "<i2")
    assert process.returncode == 0
    np.testing.assert_array_equal(restored, np.rint(stream_through(RestoreStream(16000), NOISY)))


def test_a_wav_stream_gives_a_wav_stream_or_file(expected, cli):
    wanted = np.rint(stream_through(RestoreStream(16000), NOISY))
    np.testing.assert_array_equal(read_audio("cat a.wav | restore-audio --stream - - |").samples, wanted)
    cli("restore-audio", "--stream", "a.wav", "out.wav")
    assert Path("out.wav").read_bytes()[40:44] == (2 * len(NOISY)).to_bytes(4, "little")


def test_a_stream_ends_quietly_when_its_consumer_goes():
    endless = f"cat /dev/zero | {' '.join(TOOL)} --stream --verbose=-1 - - | head -c 100 | wc -c"
    result = shell("bash", "-c", endless, timeout=60)
    assert (result.stdout.strip(), result.stderr) == ("100", "")


def test_pocketsphinx_live_makes_fewer_errors_behind_the_stream(corpora):
    pocketsphinx = pytest.importorskip("pocketsphinx")
    chapter = corpora / "librispeech/chapters/26/496"
    key, *words = (chapter / "26-496.trans.txt").read_text().splitlines()[0].split()
    speech = read_audio(chapter / f"{key}.flac").samples
    noise = without_rumble(load_noise(corpora, "highway", 16000), 16000)[: len(speech)]
    noisy = mix(speech, noise, 5, 16000).astype("<i2").tobytes()

    def errors(pieces):
        decoder = pocketsphinx.Decoder(fwdflat=False, maxhmmpf=3000, loglevel="FATAL")
        decoder.config["remove_noise"] = False
        decoder.reinit_feat()
        decoder.start_utt()
        for piece in pieces:
            decoder.process_raw(piece)
        decoder.end_utt()
        return kaldialign.edit_distance(words, decoder.hyp().hypstr.upper().split())["total"]

    with live() as process:
        threading.Thread(target=lambda: (process.stdin.write(noisy), process.stdin.close())).start()
        restored = errors(iter(lambda: process.stdout.read(3200), b""))
    assert restored < errors(noisy[start : start + 3200] for start in range(0, len(noisy), 3200))
