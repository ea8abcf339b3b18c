"""The training steps split their pass over the data, and give the bytes of the plain tool."""

import os
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.features import FbankOptions, compute_fbank
from kaldi_plugins.io import Waveform
from kaldi_plugins.io.text import write_map

from support import shell, voiced_sound, write_table

AUDIO = {f"s{seed // 2}-{seed}": voiced_sound(0.8 + seed / 10, seed=seed) for seed in range(10)}
CODEBOOK = "train-codebook", "--input=fbank", "--size=2", "--max-frames=50"


@pytest.fixture(autouse=True)
def recipe(cli, workdir):
    cli("install-steps", ".")
    (workdir / "data").mkdir()
    (workdir / "mfcc.conf").write_text("--use-energy=false\n")
    write_table("ark,scp:data/wav.ark,data/wav.scp", {key: Waveform(AUDIO[key], 16000) for key in AUDIO})
    write_features({key: compute_fbank(AUDIO[key], FbankOptions()) for key in AUDIO})
    write_map("data/utt2spk", {key: key[:2] for key in AUDIO})


def write_features(table):
    write_table("ark,scp:data/feats.ark,data/feats.scp", table)


def gather(cli, *flags, jobs=(1, 2)):
    for job in jobs:
        phase = "--phase=gather", f"--job={job}", "--num-jobs=2", "--share-dir=."
        cli(*CODEBOOK, *phase, *flags, "scp:data/feats.scp", "model")


def fit_fails(cli, *flags):
    phase = "--phase=fit", "--num-jobs=2", "--share-dir=."
    return cli.fails(*CODEBOOK, *phase, *flags, "scp:data/feats.scp", "model")


# Each sample is smaller than the data, so that the jobs' rows compete for it.
@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("codebook", "--size=4 --max-frames=200"),
        ("cdcn", "--num-silence=2 --num-speech=4 --max-frames=60"),
        ("robust-frontend", "--noisy-frames=3000 --max-utterances=4"),
    ],
)
def test_feature_models_do_not_depend_on_the_jobs(name, flags, cli):
    flags = "--input=fbank", *flags.split()
    cli(f"train-{name}", *flags, "scp:data/feats.scp", "direct")
    shell(f"local/train_{name.replace('-', '_')}.sh", "--nj", 3, *flags, "data", "exp/model")
    assert Path("exp/model").read_bytes() == Path("direct").read_bytes()
    rounds = {f"train-{name}.{step}.{job}.log" for step in ("count", "gather") for job in (1, 2, 3)}
    assert set(os.listdir("exp/log")) == rounds | {f"train-{name}.log"}
    assert sorted(os.listdir("exp")) == ["log", "model"]


def test_the_warp_gmm_does_not_depend_on_the_jobs_even_if_some_have_no_speaker(cli):
    flags = "--num-gauss=2", "--max-speakers=3", "--max-frames=60", "--iterations=1"
    cli(
        "train-warp-gmm",
        "--config=mfcc.conf",
        "--utt2spk=ark:data/utt2spk",
        *flags,
        "scp:data/wav.scp",
        "direct",
    )
    shell("local/train_warp_gmm.sh", "--nj", 6, "--mfcc-config", "mfcc.conf", *flags, "data", "exp/model")
    assert Path("exp/model").read_bytes() == Path("direct").read_bytes()
    assert "Done 2 utterances" in Path("exp/log/train-warp-gmm.gather.6.log").read_text()


def test_a_failed_job_names_its_log_and_keeps_the_earlier_model():
    Path("model").write_text("earlier")
    with open("data/feats.scp", "a") as script:
        script.write("zz absent.ark:3\n")
    error = shell("local/train_codebook.sh", "--nj", 2, "--input=fbank", "data", "model", check=False).stderr
    assert "log/train-codebook.count.2.log" in error
    assert "cannot read 'absent.ark'" in error
    assert Path("model").read_text() == "earlier"
    assert not Path("model.shares").exists()


def test_a_speaker_without_speech_who_has_a_job_alone_keeps_a_warp_of_1(cli):
    cli("train-warp-gmm", "--num-gauss=2", "--iterations=0", "scp:data/wav.scp", "model")
    write_table(
        "ark,scp:data/wav.ark,data/wav.scp",
        {"a": Waveform(AUDIO["s0-0"], 16000), "b": Waveform(np.ones(9), 16000)},
    )
    write_map("data/utt2spk", {"a": "a", "b": "b"})
    shell("local/estimate_warps.sh", "--nj", 2, "model", "data")
    assert Path("data/spk2warp").read_text().splitlines()[1] == "b 1"


def test_shares_that_do_not_belong_together_are_refused(cli):
    gather(cli, "--count-only")
    gather(cli, jobs=[1])
    assert "cannot read 'sample.2'" in fit_fails(cli)
    assert "gathered under other options" in fit_fails(cli, "--seed=1")
    write_features({key: compute_fbank(AUDIO[key][:4000], FbankOptions()) for key in AUDIO})
    gather(cli, jobs=[2])
    assert "did the features change" in fit_fails(cli)


def test_a_dimension_that_changes_between_jobs_is_refused(cli):
    write_features({"a": np.eye(40, 23), "b": np.eye(40, 20)})
    gather(cli, "--speech-only=false", "--count-only")
    gather(cli, "--speech-only=false")
    assert "differ in dimension" in fit_fails(cli, "--speech-only=false")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--phase=gather", "need --share-dir"),
        ("--num-jobs=2", "need --share-dir"),
        ("--count-only", "needs --phase=gather"),
        ("--phase=gather --share-dir=. --job=3 --num-jobs=2", "above --num-jobs"),
        ("--phase=gather --share-dir=. --count-only", "can only share an scp"),
    ],
)
def test_misused_phases_get_one_line(flags, message, cli):
    assert message in cli.fails(*CODEBOOK, *flags.split(), "ark:data/feats.ark", "model")
