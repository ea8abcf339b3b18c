"""Kaldi's features and ours, after its scripts have copied, cut and joined their directories."""

import os
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.features.cmvn import is_neutral
from kaldi_plugins.io.text import write_map

from support import read_table, shell

ONE_JOB = "--nj", 1
CONFIGS = {
    "mfcc": "",
    "mfcc_hires": "--use-energy=false\n--num-mel-bins=40\n--num-ceps=40\n--high-freq=-400\n",
    "fbank": "--num-mel-bins=40\n",
    "plp": "",
    "pitch": "",
}


@pytest.fixture(autouse=True)
def recipe(cli, workdir, kaldi_recipe, corpora):
    """With four of AN4's utterances in data/train."""
    cli("install-steps", ".")
    Path("conf").mkdir()
    for name, text in CONFIGS.items():
        Path(f"conf/{name}.conf").write_text(text)
    Path("data/train").mkdir(parents=True)
    files = sorted((corpora / "an4/wav/an4test_clstk").glob("*/*.wav"))[:26:7]
    audio = {f"{path.parent.name}-{path.stem}": path for path in files}
    write_map("data/train/wav.scp", audio)
    write_map("data/train/text", dict.fromkeys(audio, "WORD"))
    write_map("data/train/utt2spk", {key: key[:4] for key in audio})
    Path("data/train/spk2utt").write_text(shell("utils/utt2spk_to_spk2utt.pl", "data/train/utt2spk").stdout)


def shuffle_about(source, target):
    shell("utils/copy_data_dir.sh", "--utt-prefix", "x", "--spk-prefix", "x", source, "data/copy")
    shell("utils/subset_data_dir.sh", source, 2, "data/subset")
    shell("utils/combine_data.sh", target, "data/copy", "data/subset")
    assert "conf" not in os.listdir(target)


@pytest.mark.parametrize(
    ("step", "kind", "columns", "extra"),
    [
        ("steps/make_mfcc.sh --mfcc-config conf/mfcc_hires.conf", "mfcc", 40, 0),
        ("steps/make_mfcc_pitch.sh", "mfcc", 13, 3),
        ("steps/make_fbank_pitch.sh", "fbank", 40, 3),
        ("local/make_mvdr.sh --num-ceps 20", "mfcc", 20, 0),
    ],
)
def test_a_stage_knows_the_features_and_its_own_stay_known(cli, step, kind, columns, extra):
    shell(*step.split(), *ONE_JOB, "data/train", "exp/log", "archives")
    shuffle_about("data/train", "data/mixed")
    sizes = "--num-silence", 2, "--num-speech", 4
    assert not shell("local/train_cdcn.sh", *ONE_JOB, *sizes, "data/mixed", "exp/cdcn.npz").stderr
    flags = *ONE_JOB, "--compress", "false"
    assert not shell("local/apply_cdcn.sh", *flags, "exp/cdcn.npz", "data/mixed", "data/cdcn").stderr
    given, made = (
        np.concatenate(list(read_table(f"scp:data/{name}/feats.scp").values())) for name in ("mixed", "cdcn")
    )
    assert (given == made).all(axis=0).tolist() == [False] * columns + [True] * extra

    shuffle_about("data/cdcn", "data/final")
    assert (
        f"# kind: {kind}\n# columns: {columns}, and {extra} extra"
        in cli("describe-feats", "data/final").stdout
    )
    for folder, neutral in ("steps", False), ("local", True):
        shell(f"{folder}/compute_cmvn_stats.sh", "data/final")
        assert {is_neutral(stats) for stats in read_table("scp:data/final/cmvn.scp").values()} == {neutral}
    shell("utils/validate_data_dir.sh", "data/final")


@pytest.mark.parametrize(
    ("kind", "expected"), [("plp", "look like PLP"), ("fbank", "conf/fbank.conf"), ("mfcc", "conf/mfcc.conf")]
)
def test_features_that_have_lost_every_trace_are_told_by_their_look(cli, kind, expected):
    shell(f"steps/make_{kind}.sh", *ONE_JOB, "data/train")
    Path("data/bare").mkdir()
    cli("copy-feats", "scp:data/train/feats.scp", "ark,scp:other.ark,data/bare/feats.scp")
    output = cli("describe-feats", "data/bare")
    assert expected in output.stderr
    assert f"# kind: {kind}\n" in output.stdout


@pytest.mark.parametrize("options", [[], ["--fake"], ["--fake-dims", "0:12"]])
def test_our_statistics_normalise_as_kaldis_do(options):
    shell("local/make_mfcc.sh", *ONE_JOB, "data/train")
    moments = {}
    for folder in "steps", "local":
        shell(f"{folder}/compute_cmvn_stats.sh", *options, "data/train")
        moments[folder] = [stats / stats[0, -1] for stats in read_table("scp:data/train/cmvn.scp").values()]
    np.testing.assert_allclose(moments["local"], moments["steps"], rtol=1e-4, atol=1e-4)
