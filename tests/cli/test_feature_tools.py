import numpy as np
import pytest

from kaldi_plugins.features import MfccOptions, compute_mfcc
from kaldi_plugins.io import Waveform
from kaldi_plugins.io.audio.wav import wav_bytes
from kaldi_plugins.io.text import read_map

from support import assert_tables_close, read_table, shell, voiced_sound, write_table

AUDIO = {f"s{n % 2}-u{n:02}": Waveform(voiced_sound(0.2, seed=n), 16000) for n in range(40)}


@pytest.fixture(autouse=True)
def audio(workdir):
    write_table("ark,scp:wav.ark,wav.scp", AUDIO)
    (workdir / "utt2spk").write_text("".join(f"{key} {key[:2]}\n" for key in AUDIO))


def test_dithered_output_depends_on_neither_workers_nor_order(cli, workdir):
    cli("compute-mfcc-feats", "scp:wav.scp", "ark:one.ark")
    cli("compute-mfcc-feats", "--nj=2", "scp:wav.scp", "ark:two.ark")
    cli("compute-mfcc-feats", "scp:tail -n 1 wav.scp |", "ark:last.ark")
    cli("compute-mfcc-feats", "--seed=1", "scp:wav.scp", "ark:other.ark")
    one = (workdir / "one.ark").read_bytes()
    assert one == (workdir / "two.ark").read_bytes()
    assert one.endswith((workdir / "last.ark").read_bytes())
    assert one != (workdir / "other.ark").read_bytes()


def test_a_short_utterance_is_skipped_and_counted(cli):
    write_table("ark:short.ark", {"a": Waveform(np.zeros(100), 16000), "b": AUDIO["s0-u00"]})
    sides = "--write-utt2dur=ark,t:utt2dur", "--write-num-frames=ark,t:utt2num_frames"
    warning, summary = cli("compute-mfcc-feats", *sides, "ark:short.ark", "ark:out.ark").stderr.splitlines()
    assert "a: its 100 samples are too few" in warning
    assert summary.endswith("Done 1 utterances, skipped 1.")
    assert (read_map("utt2dur"), read_map("utt2num_frames")) == ({"b": "0.2"}, {"b": "18"})


@pytest.mark.parametrize("nj", [1, 2])
def test_an_unreadable_utterance_is_fatal_unless_permitted(nj, cli, workdir):
    with open("wav.scp", "a") as script:
        script.write("z absent.wav\n")
    (workdir / "out.ark").write_text("earlier")
    before = sorted(workdir.iterdir())
    error = cli.fails("compute-mfcc-feats", f"--nj={nj}", "scp:wav.scp", "ark,scp:out.ark,out.scp")
    assert "wav.scp:41: z: cannot read 'absent.wav'" in error
    assert (workdir / "out.ark").read_text() == "earlier"
    assert sorted(workdir.iterdir()) == before
    log = cli("compute-mfcc-feats", f"--nj={nj}", "scp,p:wav.scp", "ark:out.ark").stderr
    assert "wav.scp:41: z: cannot read 'absent.wav'" in log
    assert "Done 40 utterances, skipped 1." in log


def test_workers_read_commands_and_standard_input_themselves(workdir):
    (workdir / "a.wav").write_bytes(wav_bytes(voiced_sound(), 16000))
    (workdir / "wav.scp").write_text("a -\nb cat a.wav |\n")
    with open("a.wav", "rb") as audio:
        shell(
            "kaldi-plugins",
            "compute-mfcc-feats",
            "--nj=2",
            "--dither=0",
            "scp:wav.scp",
            "ark:out",
            stdin=audio,
        )
    assert_tables_close(
        read_table("ark:out"), dict.fromkeys("ab", compute_mfcc(voiced_sound(), MfccOptions(dither=0)))
    )


def test_a_wrong_rate_gives_both_rates(cli):
    error = cli.fails("compute-fbank-feats", "--sample-frequency=8000", "scp:wav.scp", "ark:out.ark")
    assert "16000 Hz, but --sample-frequency is 8000" in error
    assert "--allow-downsample" in error


def test_warps_follow_the_speaker(cli, workdir):
    (workdir / "spk2warp").write_text("s0 0.9\ns1 1.1\n")
    flags = "compute-mfcc-feats", "--dither=0", "--vtln-map=ark:spk2warp"
    cli(*flags, "--utt2spk=ark:utt2spk", "scp:wav.scp", "ark:out.ark")
    expected = {
        key: compute_mfcc(audio.samples, MfccOptions(dither=0), vtln_warp={"s0": 0.9, "s1": 1.1}[key[:2]])
        for key, audio in AUDIO.items()
    }
    assert_tables_close(read_table("ark:out.ark"), expected)
    assert "give --utt2spk" in cli.fails(*flags, "scp:wav.scp", "ark:out.ark")


def test_cmvn_statistics_per_speaker_weighted_and_global(cli, workdir):
    write_table("ark:f.ark", {"a1": np.array([[1.0], [3]]), "b1": np.array([[5.0]]), "a2": np.array([[2.0]])})
    write_table("ark:w.ark", {"a1": np.array([0.5, 0]), "b1": np.ones(1), "a2": np.ones(1)})
    (workdir / "spk2utt").write_text("a a1 a2\nb b1\n")
    cli("compute-cmvn-stats", "--spk2utt=ark:spk2utt", "ark:f.ark", "ark:stats.ark")
    assert_tables_close(read_table("ark:stats.ark"), {"a": [[6, 3], [14, 0]], "b": [[5, 1], [25, 0]]})
    cli("compute-cmvn-stats", "--weights=ark:w.ark", "ark:f.ark", "global.mat")
    text = cli("copy-feats", "--binary=false", "global.mat", "-").stdout
    assert text.split() == ["[", "7.5", "2.5", "29.5", "0", "]"]
