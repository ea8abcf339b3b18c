"""The steps, copied into someone else's recipe."""

import os
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.features import MvdrOptions, compute_mvdr
from kaldi_plugins.features.cmvn import is_neutral
from kaldi_plugins.io import Waveform
from kaldi_plugins.io.text import read_map, write_map

from support import assert_tables_close, read_table, shell, voiced_sound, write_table

RECORDINGS = {name: voiced_sound(1.5, seed=seed) for seed, name in enumerate(["tape1", "tape2"])}
SEGMENTS = {
    "ann-1": ("tape2", 0.0, 0.7),
    "ann-2": ("tape1", 0.1, 0.6),
    "bob-1": ("tape1", 0.7, 1.5),
    "cy-1": ("tape2", 0.8, 0.81),  # shorter than a frame
}
WARPS = {"ann": 0.9, "bob": 1.1, "cy": 1.0}


@pytest.fixture(autouse=True)
def recipe(cli, workdir):
    cli("install-steps", ".")
    data = workdir / "data/train"
    data.mkdir(parents=True)
    (workdir / "conf").mkdir()
    (workdir / "conf/mfcc.conf").write_text("--use-energy=false\n--dither=0\n--frame-shift=12.5 # ms\n")
    (workdir / "path.sh").write_text("export LD_PATH=$UNSET_VARIABLE\n[ -f absent ] && . absent\n")
    audio = {name: Waveform(samples, 16000) for name, samples in RECORDINGS.items()}
    write_table(f"ark,scp:{data}/wav.ark,{data}/wav.scp", audio)
    write_map(data / "segments", {key: " ".join(map(str, place)) for key, place in SEGMENTS.items()})
    write_map(data / "utt2spk", {key: key[:-2] for key in SEGMENTS})
    write_map(data / "text", dict.fromkeys(SEGMENTS, "hello"))
    write_map(data / "spk2warp", WARPS)


def test_make_mvdr_follows_segments_and_warps_and_leaves_out_what_is_too_short():
    shell("local/make_mvdr.sh", "--nj", 2, "--compress", "false", "--order", 30, "data/train", "logs", "mvdr")
    options = MvdrOptions(use_energy=False, dither=0, frame_shift=12.5, order=30)
    expected = {
        key: compute_mvdr(
            RECORDINGS[tape][int(start * 16e3) : int(end * 16e3)], options, vtln_warp=WARPS[key[:-2]]
        )
        for key, (tape, start, end) in SEGMENTS.items()
        if key != "cy-1"
    }
    assert_tables_close(read_table("scp:data/train/feats.scp"), expected)
    assert read_map("data/train/utt2num_frames") == {key: str(len(value)) for key, value in expected.items()}
    assert read_map("data/train/utt2dur") == {"ann-1": "0.7", "ann-2": "0.5", "bob-1": "0.8"}
    assert read_map("data/train/spk2utt") == {"ann": "ann-1 ann-2", "bob": "bob-1"}
    assert Path("data/train/frame_shift").read_text() == "0.0125\n"
    assert "cy-1" in read_map("data/train/.backup/text")
    assert sorted(os.listdir("logs")) == ["make_mvdr_train.1.log", "make_mvdr_train.2.log"]
    assert sorted(os.listdir("mvdr")) == [f"raw_mvdr_train.{end}" for end in ("1.ark", "2.ark", "json")]


def test_a_short_utterance_may_have_a_job_to_itself_but_some_utterance_must_be_left():
    shell("local/make_mfcc.sh", "--nj", 4, "data/train")
    before = read_table("scp:data/train/feats.scp")
    assert list(before) == ["ann-1", "ann-2", "bob-1"]
    error = shell("local/make_mfcc.sh", "--nj", 1, "--min-duration", 9, "data/train", check=False).stderr
    assert "all utterances of data/train were skipped" in error
    assert_tables_close(read_table("scp:data/train/feats.scp"), before)


@pytest.mark.parametrize("step", ["apply_cepstral_norm", "segment_data"])
def test_the_lists_of_a_directory_that_is_written_over_are_kept(step):
    shell("local/make_mfcc.sh", "--nj", 1, "data/train")
    Path("data/mine").mkdir()
    for name in "text", "utt2spk":
        Path("data/mine", name).write_text("mine precious\n")
    flags = ["--model", "none"] if step == "segment_data" else []  # the shipped one knows a buzz from speech
    command = f"local/{step}.sh", "--nj", 1, *flags, "data/train", "data/mine"
    first, again = (shell(*command).stderr for _ in range(2))
    assert "are kept in its .backup" in first
    assert ".backup" not in again
    assert Path("data/mine/.backup/text").read_text() == "mine precious\n"


def test_a_failed_job_names_its_log_and_leaves_the_earlier_features():
    shell("local/make_mfcc.sh", "--nj", 1, "data/train")
    before = read_table("scp:data/train/feats.scp")
    write_map("data/train/spk2warp", {"ann": 1.2})
    error = shell("local/make_mfcc.sh", "--nj", 2, "data/train", check=False).stderr
    assert "data/train/log/make_mfcc_train.2.log" in error
    assert "has no warp for 'bob'" in error
    assert_tables_close(read_table("scp:data/train/feats.scp"), before)


def test_a_new_directory_has_the_tools_features_and_neutral_statistics(cli):
    shell("local/make_fbank.sh", "--nj", 1, "--fbank-config", "conf/mfcc.conf", "data/train")
    shell("local/train_cdcn.sh", "--num-silence", 2, "--num-speech", 4, "data/train", "exp/cdcn.npz")
    flags = "--nj", 9, "--per-speaker", "--compress=false", "--iterations", 2
    shell("local/apply_cdcn.sh", *flags, "exp/cdcn.npz", "data/train", "data/new")
    flags = (
        "--input=fbank",
        "--mfcc-config=conf/mfcc.conf",
        "--iterations=2",
        "--utt2spk=ark:data/train/utt2spk",
    )
    cli("apply-cdcn", *flags, "exp/cdcn.npz", "scp:data/train/feats.scp", "ark:direct.ark")
    assert_tables_close(read_table("scp:data/new/feats.scp"), read_table("ark:direct.ark"))
    neutral = np.array([[0] * 13 + [1], [1] * 13 + [0]])
    assert_tables_close(read_table("scp:data/new/cmvn.scp"), {"ann": neutral, "bob": neutral})
    assert read_map("data/new/segments") == read_map("data/train/segments")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("make_mvdr.sh", "Usage: local/make_mvdr.sh"),
        ("make_mvdr.sh --nj many data/train", "--nj takes a whole number"),
        ("make_mvdr.sh data/absent", "there is no file data/absent/wav.scp"),
        ("apply_cepstral_norm.sh data/train data/new", "there is no file data/train/feats.scp"),
    ],
)
def test_misuse_gets_one_line(command, message):
    (line,) = shell(*f"local/{command}".split(), check=False).stderr.splitlines()
    assert message in line


def test_a_step_takes_the_options_of_kaldis_also_from_a_file_of_variables():
    Path("step.config").write_text("write_utt2dur=false\ncompress=true\nbeam=10 # of another step\n")
    options = "--config", "step.config", "--write_utt2num_frames", "false", "--compress", "false", "--nj", 1
    shell("local/make_mfcc.sh", *options, "--mfcc-config", "conf/mfcc.conf", "data/train", "log", "mfcc")
    assert {"utt2dur", "utt2num_frames"}.isdisjoint(os.listdir("data/train"))
    assert b"BFM " in Path("mfcc/raw_mfcc_train.1.ark").read_bytes()[:20]


def test_filter_banks_stay_such_and_a_copy_keeps_their_settings_and_neutral_statistics(cli):
    Path("conf/fbank.conf").write_text("--num-mel-bins=40\n")
    shell("local/make_fbank.sh", "--nj", 1, "--low-freq", 64, "data/train")
    shell("local/apply_cepstral_norm.sh", "--nj", 1, "--speech-only", "true", "data/train", "data/new")
    cli("copy-data-dir", "data/new", "data/copy")
    described = cli("describe-feats", "data/copy").stdout
    for fact in (
        "kind: fbank",
        "columns: 40",
        "\n--low-freq=64",
        "made by: apply-cepstral-norm",
        "--speech-only",
    ):
        assert fact in described
    for name, options in {"copy": [], "train": ["--fake-dims", "0:39"]}.items():
        shell("local/compute_cmvn_stats.sh", *options, f"data/{name}")
    assert is_neutral(read_table("scp:data/copy/cmvn.scp")["ann"])
    assert np.flatnonzero(read_table("scp:data/train/cmvn.scp")["ann"][0] == 0).tolist() == [0, 39]


def test_installing_again_spares_the_users_own_files(cli):
    cli("install-steps", ".")
    Path("local/make_mfcc.sh").write_text("mine")
    assert "has its own make_mfcc.sh" in cli.fails("install-steps", ".")
    assert Path("local/make_mfcc.sh").read_text() == "mine"


def test_the_local_runner_takes_kaldis_syntax():
    command = "echo", "job  JOB", "|", "tr", "j", "J"
    shell("local/run_jobs.sh", "--mem", "2G", "JOB=2:4", "--max-jobs-run", 2, "log/a.JOB.log", *command)
    assert [Path(f"log/a.{job}.log").read_text().splitlines()[2] for job in (2, 4)] == ["Job  2", "Job  4"]
    failed = shell("local/run_jobs.sh", "JOB=1:3", "log/b.JOB.log", "test", "JOB", "!=", 2, check=False)
    assert "job 2 failed; see log/b.2.log" in failed.stderr


def test_kaldi_accepts_every_directory_and_does_not_normalise_again(kaldi_root):
    Path("utils").symlink_to(kaldi_root / "egs/wsj/s5/utils")
    run = "--nj", 2, "--cmd", "utils/run.pl --mem 1G"
    shell("local/make_mvdr.sh", *run, "--frame-shift", 5, "data/train")  # enough frames to train on
    shell("local/apply_cepstral_norm.sh", *run, "--method", "heq", "data/train", "data/heq")
    for name in "cdcn", "robust_frontend":
        sizes = ["--num-silence", 2, "--num-speech", 4] if name == "cdcn" else []
        shell(f"local/train_{name}.sh", *run, *sizes, "data/train", f"exp/{name}.npz")
        shell(f"local/apply_{name}.sh", *run, f"exp/{name}.npz", "data/train", f"data/{name}")
    shell("local/segment_data.sh", *run, "--model", "none", "data/train", "data/cut")
    shell("utils/validate_data_dir.sh", "--no-feats", "--no-text", "data/cut")
    for name in "train", "heq", "cdcn", "robust_frontend":
        shell("utils/validate_data_dir.sh", f"data/{name}")
    tables = (
        "--utt2spk=ark:data/heq/utt2spk",
        "scp:data/heq/cmvn.scp",
        "scp:data/heq/feats.scp",
        "ark:same.ark",
    )
    shell(kaldi_root / "src/featbin/apply-cmvn", "--norm-vars=true", *tables)
    assert_tables_close(read_table("ark:same.ark"), read_table("scp:data/heq/feats.scp"), 1e-5)
