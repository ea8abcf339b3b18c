"""The swaps of egs/an4: on a real Kaldi with tiny synthetic speech, and the table alone."""

import gzip
import shutil
from pathlib import Path

import pytest

from kaldi_plugins.io.resources import shipped
from kaldi_plugins.io.text import write_map

from support import read_results, shell

RECIPE = "kaldi-plugins", "recipe", "an4", "run", "--synthetic", "--size", "tiny", "--nj", 1
SYSTEMS = "tri", "lda", "sat", "tdnn"
QUICK = """
mono_options=(--num-iters 7 --max-iter-inc 5 --totgauss 200)
leaves=200 gaussians=300 transform_iters=1
gmm_options=(--num-iters 3 --max-iter-inc 2 --realign-iters '')
decode_options=(--beam 10 --lattice-beam 2 --max-active 500)
tdnn_options+=(--trainer.num-epochs 2 --egs.opts '--num-utts-subset 2')
tdnn_options+=(--trainer.num-chunk-per-minibatch 4,2,1)
tdnn_decode_options+=(--beam 8 --lattice-beam 1 --max-active 500)
"""


def test_a_swap_reaches_every_system(kaldi_root, workdir):
    Path("run/conf").mkdir(parents=True)
    Path("run/conf/swaps.conf").write_text(shipped("egs", "an4", "conf", "swaps.conf").read_text() + QUICK)
    options = "--backend", "kaldi", "--swaps", "restore"
    shell(*RECIPE, *options)
    results = read_results(Path("run/exp/swaps/results.tsv"))
    for system in SYSTEMS[:3]:
        stock, restored = (results[f"{swap}/{system}", "mismatched", "wer"] for swap in ("stock", "restore"))
        assert results[f"stock/{system}", "matched", "wer"] < min(60, stock)
        assert restored != stock
    # So little speech teaches the network next to nothing.
    assert ("restore/tdnn", "matched", "wer") in results
    assert "making" not in shell(*RECIPE, *options).stdout


def test_only_a_retrained_swap_trains_on_its_features(kaldi_root, workdir):
    planned = shell(*RECIPE, "--backend", "kaldi", "--swaps", "cdcn,heq-retrained", "--dry-run").stdout
    made = {line.split()[-1] for line in planned.splitlines() if line.startswith("steps/")}
    for system in SYSTEMS:
        assert {f"exp/swaps/stock/{system}/decode_cdcn", f"exp/swaps/heq/{system}/decode_heq"} <= made
        assert f"exp/swaps/heq/{system}" in made
        assert f"exp/swaps/cdcn/{system}" not in made
    assert "exp/fbank" not in planned
    assert "no swap 'hek'" in shell(*RECIPE, "--backend", "kaldi", "--swaps", "hek", check=False).stderr


def test_the_robust_swaps_share_a_model_and_differ_in_smoothing(kaldi_root, workdir):
    options = "--backend", "kaldi", "--swaps", "robust,smoothed", "--recognisers", "tri", "--dry-run"
    lines = shell(*RECIPE, *options).stdout.splitlines()
    assert sum(line.startswith("local/train_robust_frontend.sh") for line in lines) == 1
    for line, order in zip((each for each in lines if "apply_robust" in each), (0, 2), strict=True):
        assert f"--arma {order} exp/swaps/data/robust/model/model.npz" in line


def test_multi_condition_systems_train_on_augmented_data_and_clean_alignments(kaldi_root, workdir):
    options = "--backend", "kaldi", "--swaps", "gentle-multi", "--recognisers", "tdnn", "--dry-run"
    lines = shell(*RECIPE, *options).stdout.splitlines()
    made = {line.split()[-1]: line for line in lines if line.startswith(("steps/", "local/"))}
    assert "--feat-dir exp/swaps/data/multi/train_hires" in made["exp/swaps/multi/tdnn"]
    assert "--lat-dir exp/swaps/chain/lats_multi" in made["exp/swaps/multi/tdnn"]
    assert "--mode gentle" in made["exp/swaps/data/gentle/test_audio"]
    assert "exp/swaps/multi/tdnn/decode_gentle" in made
    assert not {"exp/swaps/multi/tri", "exp/swaps/stock/sat/decode_stock"} & made.keys()


def test_copies_get_the_alignment_of_their_source(kaldi_root, workdir):
    for folder in "ali", "data":
        Path(folder).mkdir()
    Path("ali/ali.1.gz").write_bytes(gzip.compress(b"a 1 2\nb 3\n"))
    Path("ali/num_jobs").write_text("1\n")
    Path("ali/final.mdl").touch()
    sources = {"x-a": "a", "x-b": "b", "y-a": "a", "y-unaligned": "unaligned"}
    write_map("data/utt2uniq", sources)
    write_map("data/utt2spk", {key: key[0] for key in sources})
    write_map("data/spk2utt", {"x": "x-a x-b", "y": "y-a y-unaligned"})
    write_map("data/feats.scp", sources)
    shell(shipped("local", "kaldi", "copy_alignments.sh"), "--nj", 2, "ali", "data", "new")
    copy = Path(kaldi_root, "src/bin/copy-int-vector")
    jobs = [shell(copy, f"ark:gunzip -c new/ali.{job}.gz |", "ark,t:-").stdout.split() for job in (1, 2)]
    assert jobs == [["x-a", "1", "2", "x-b", "3"], ["y-a", "1", "2"]]


def test_swaps_need_kaldi(workdir):
    assert "--swaps needs --backend kaldi" in shell(*RECIPE, "--swaps", "cdcn", check=False).stderr


def test_the_table_holds_each_swap_against_the_first(cli, workdir):
    microphones = "matched", "table", "stand", "lapel"
    Path("swaps/test").mkdir(parents=True)
    write_map("swaps/corpus", {"name": "toy", "note": "Measured on a toy."})
    keys = {f"{name}-u{n:02}": name for name in sorted(microphones) for n in range(40)}
    write_map("swaps/test/text", dict.fromkeys(keys, "a " * 10))
    write_map("swaps/test/utt2cond", keys)
    write_map("swaps/test/utt2spk", {key: key for key in keys})
    for swap, deletions in {"stock": (1, 4, 5, 6), "mine-retrained": (2, 2, 3, 4)}.items():
        for system in SYSTEMS:
            (decode := Path("swaps/words", swap, system, "decode")).mkdir(parents=True)
            lost = dict(zip(microphones, deletions, strict=True))
            write_map(decode / "text", {key: "a " * (10 - lost[name]) for key, name in keys.items()})
    cli("report-swaps", "swaps", "swaps", "stock", "mine-retrained")
    results = read_results(Path("swaps/results.tsv"))
    assert results["mine-retrained/sat", "mismatched", "wer"] == pytest.approx(30)
    tables = Path("swaps/results.md").read_text().replace(" ", "")
    # No interval is narrower than McNemar's: 1.96 sqrt(40 - 40 * 40 / 402) / 400 is 2.9%.
    for cell in "20.0/30.0", "+10.0[+7.1,+12.9]", "-20.0[-22.3,-17.7]-40%":
        assert f"|mine|retrained|{f'{cell}|' * 4}" in tables

    shutil.copytree("swaps", "folds/1/swaps")
    options = "--systems=sat", "--folds=1", "--against=mine-retrained"
    cli("report-swaps", *options, "swaps", "swaps", "stock", "mine-retrained")
    assert read_results(Path("swaps/results.tsv"))["stock/sat", "cv-matched", "wer"] == pytest.approx(10)
    tables = Path("swaps/results.md").read_text().replace(" ", "")
    assert tables.count("|stock|clean-trained|-10.0[-12.9,-7.1]|\n") == 2
