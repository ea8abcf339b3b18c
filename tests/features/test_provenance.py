"""Telling what stored features are. The directories are laid out as Kaldi's steps and scripts leave them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.features import FbankOptions, MfccOptions, compute_fbank, compute_mfcc
from kaldi_plugins.features.description import Description, write_record

from support import read_table, voiced_sound, write_table

AUDIO = {f"u{n}": voiced_sound(0.8, seed=n) for n in range(3)}
C0, BINS = "--use-energy=false\n", "--num-mel-bins=40\n"
HIRES = f"{C0}{BINS}--num-ceps=40\n"
MAKERS = {
    "mfcc": lambda audio: compute_mfcc(audio, MfccOptions(use_energy=False)),
    "energy": lambda audio: compute_mfcc(audio, MfccOptions()),
    "hires": lambda audio: compute_mfcc(audio, MfccOptions(use_energy=False, num_mel_bins=40, num_ceps=40)),
    "fbank": lambda audio: compute_fbank(audio, FbankOptions(num_mel_bins=40)),
    "plp": lambda audio: MAKERS["energy"](audio) / [1, *[20] * 12],  # its scale, which is what tells it
    "pitch": lambda audio: np.pad(MAKERS["mfcc"](audio), ((0, 0), (0, 3)), mode="reflect"),
}
TRAIN = "train-codebook", "--size=2"

pytestmark = pytest.mark.usefixtures("workdir")


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def make(data, maker, archive, **configs):
    for folder in data, Path(archive).parent:
        Path(folder).mkdir(parents=True, exist_ok=True)
    table = {f"{Path(data).name}-{key}": MAKERS[maker](audio) for key, audio in AUDIO.items()}
    write_table(f"ark,scp:{Path(archive).absolute()},{data}/feats.scp", table)
    for name, text in configs.items():
        write(f"{data}/conf/{name}.conf", text)


def combine(target, *sources):
    write(f"{target}/feats.scp", "".join(Path(source, "feats.scp").read_text() for source in sources))


@pytest.mark.parametrize("archives", ["mfcc", "data/train/data"])
@pytest.mark.parametrize("copy", ["data/part", "exp/elsewhere/split2/1"])
def test_a_copy_gets_the_config_of_the_directory_that_kaldi_made_the_features_for(cli, archives, copy):
    make("data/train", "hires", f"{archives}/raw_mfcc_train.1.ark", mfcc=HIRES)
    write("conf/mfcc.conf", C0)
    combine(copy, "data/train")
    output = cli("describe-feats", copy)
    assert output.stdout.endswith(HIRES)
    assert not output.stderr


def test_the_archives_name_decides_between_configs_of_which_one_is_stale(cli):
    make("data/a", "fbank", "feats/raw_fbank_a.1.ark", fbank=BINS, mfcc=HIRES, pitch="")
    assert "# kind: fbank\n# columns: 40, and 0 extra" in cli("describe-feats", "data/a").stdout


def test_a_tool_needs_no_flag_for_an_scp_and_keeps_its_kind_and_pitch(cli):
    make("data/a", "fbank", "feats/raw_fbank_a.1.ark", fbank=BINS)
    make("data/b", "pitch", "feats/raw_mfcc_pitch_b.1.ark", mfcc=C0, pitch="")
    for source, extra in ("scp:data/a/feats.scp", 0), ("scp:data/b/feats.scp", 3):
        cli(*TRAIN, source, "codebook")
        cli("apply-cepstral-norm", "--stats=codebook", "--codebook=codebook", source, "ark:out.ark")
        for given, made in zip(read_table(source).values(), read_table("ark:out.ark").values(), strict=True):
            assert (given == made).all(axis=0).tolist() == [False] * (given.shape[1] - extra) + [True] * extra


def test_a_range_may_cut_the_pitch_off(cli):
    make("data/a", "pitch", "feats/raw_mfcc_pitch_a.1.ark", mfcc=C0, pitch="")
    write("data/b/feats.scp", Path("data/a/feats.scp").read_text().replace("\n", "[:,0:12]\n"))
    assert "13, and 0 extra" in cli("describe-feats", "data/b").stdout


@pytest.mark.parametrize(
    ("maker", "expected"),
    [("hires", "mfcc_hires"), ("fbank", "fbank"), ("mfcc", "mfcc"), ("energy", "mfcc_sre")],
)
def test_where_all_is_lost_the_recipes_config_that_fits_is_assumed_with_a_warning(cli, maker, expected):
    for name, text in {"mfcc": C0, "mfcc_hires": HIRES, "mfcc_sre": "", "fbank": BINS}.items():
        write(f"conf/{name}.conf", text)
    make("data/a", maker, "feats/renamed.ark")
    assert f"assuming conf/{expected}.conf" in cli("describe-feats", "data/a").stderr


def test_where_two_configs_fit_it_asks(cli):
    write("conf/mfcc_hires.conf", HIRES)
    write("conf/mfcc_hires_8k.conf", f"{HIRES}--sample-frequency=8000\n")
    make("data/a", "hires", "feats/raw_mfcc_a.1.ark")
    assert "give --mfcc-config" in cli.fails(*TRAIN, "--data-dir=data/a", "scp:data/a/feats.scp", "codebook")


@pytest.mark.parametrize("archive", ["raw_plp_a.1.ark", "renamed.ark"])
@pytest.mark.parametrize("flag", ["--data-dir=data/a", "--mfcc-config=conf/mfcc.conf"])
def test_plp_does_not_pass_for_mfccs_but_can_be_normalised(cli, archive, flag):
    write("conf/mfcc.conf", "")
    make("data/a", "plp", f"feats/{archive}")
    assert "PLP" in cli.fails(*TRAIN, flag, "scp:data/a/feats.scp", "codebook")
    cli("apply-cepstral-norm", flag, "scp:data/a/feats.scp", "ark:out.ark")


@pytest.mark.parametrize(
    ("maker", "kind", "config", "look"),
    [
        ("energy", "mfcc", C0, "the log energy"),
        ("fbank", "mfcc", HIRES, "filter banks"),
        ("hires", "fbank", BINS, "cepstra"),
    ],
)
def test_a_config_that_the_data_contradicts_is_refused_unless_the_user_insists(
    cli, maker, kind, config, look
):
    make("data/a", maker, "feats/renamed.ark", **{kind: config})
    assert look in cli.fails(*TRAIN, "scp:data/a/feats.scp", "codebook")
    assert (
        look
        in cli(
            "apply-cepstral-norm",
            f"--input={kind}",
            f"--output={kind}",
            "--data-dir=data/a",
            "scp:data/a/feats.scp",
            "ark:out",
        ).stderr
    )


def test_further_columns_are_pitch_only_if_something_says_so(cli):
    make("data/a", "pitch", "feats/pasted_a.1.ark", mfcc=C0)
    assert "give --extra-columns=3" in cli.fails(*TRAIN, "scp:data/a/feats.scp", "codebook")
    cli(*TRAIN, "--extra-columns=3", "scp:data/a/feats.scp", "codebook")


def test_the_parts_of_a_combined_directory_must_agree(cli):
    for name, flag in {"a": "", "b": "--dither=0\n--high-freq=8000", "c": "--low-freq=40"}.items():
        make(f"data/{name}", "mfcc", f"mfcc/raw_mfcc_{name}.1.ark", mfcc=f"{C0}{flag}\n")
    combine("data/ab", "data/a", "data/b")
    combine("data/ac", "data/a", "data/c")
    assert not cli("describe-feats", "data/ab").stderr
    assert "differ in --low-freq" in cli.fails("describe-feats", "data/ac")
    assert (
        "differs in --low-freq"
        in cli(*TRAIN, "--mfcc-config=data/c/conf/mfcc.conf", "scp:data/a/feats.scp", "codebook").stderr
    )


@pytest.fixture
def record():
    make("data/a", "mfcc", "mfcc/raw_mfcc_a.1.ark", mfcc=C0)
    made = Description(kind="mfcc", flags={"use-energy": "false", "low-freq": "64"}, commands=("a tool",))
    write_record(made, [Path("mfcc/raw_mfcc_a.1.ark")])
    return Path("mfcc/raw_mfcc_a.json")


def test_a_record_survives_a_move_but_not_new_features_in_its_archive(cli, record):
    shutil.copytree("mfcc", "moved")
    write("data/b/feats.scp", Path("data/a/feats.scp").read_text().replace("/mfcc/", "/moved/"))
    assert "--low-freq=64" in cli("describe-feats", "data/b").stdout
    make("data/a", "energy", "mfcc/raw_mfcc_a.1.ark", mfcc="")
    assert "known from: data/a/conf/mfcc.conf" in cli("describe-feats", "data/a").stdout


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 2}, "upgrade kaldi-plugins"),
        ({"settings": 3}, "is damaged"),
        ({"extra_columns": -1}, "is damaged"),
        ({"settings": {"num-ceps": "many"}}, "raw_mfcc_a.json: --num-ceps=many"),
    ],
)
def test_a_record_that_cannot_be_read_is_named(cli, record, change, cause):
    record.write_text(json.dumps(json.loads(record.read_text()) | change))
    assert cause in cli.fails("describe-feats", "data/a")
