"""Which row each row is compared with, and the tables of cross-validation and of steady noise."""

from pathlib import Path

import pytest

from kaldi_plugins.io.resources import shipped
from kaldi_plugins.io.text import write_map

from support import read_results

pytestmark = pytest.mark.usefixtures("workdir")

AURORA2 = shipped("egs", "aurora2", "conf", "systems.yaml")


def write_run(wrong, speakers=("fa", "mb", "mc"), folder=""):
    """A ten-word utterance of each speaker. `wrong` gives its errors by system and condition."""
    keys = {f"{name}-{who}-1": name for name in next(iter(wrong.values())) for who in speakers}
    (test := Path("data", folder, "test")).mkdir(parents=True)
    write_map("data/corpus", {"name": "toy", "note": "A toy.", **({"folds": 2} if folder else {})})
    write_map(test / "text", dict.fromkeys(keys, "a " * 10))
    write_map(test / "utt2cond", keys)
    write_map(test / "utt2spk", {key: key[:-2] for key in keys})
    for system, errors in wrong.items():
        (decode := Path("exp", folder, system, "decode")).mkdir(parents=True)
        write_map(decode / "text", {key: "a " * (10 - errors[name]) for key, name in keys.items()})


def in_noise(**errors):
    return {name.replace("_", "-"): {"A_hum_10": a, "B_bell_10": b} for name, (a, b) in errors.items()}


def changes(condition):
    figures = read_results(Path("exp/results.tsv"))
    return {key[0]: value for key, value in figures.items() if key[1:] == (condition, "change")}


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["baseline,u-cms,a-cms,u-heq,a-heq"], {"u-cms": 20, "a-cms": 10, "u-heq": 40, "a-heq": -10}),
        (["baseline,a-cms"], {"a-cms": 30}),
        (["u-cms,a-heq"], {"a-heq": 10}),
        (["baseline,u-cms,a-cms", "--against=u-heq"], {"baseline": -40, "u-cms": -20, "a-cms": -10}),
    ],
)
def test_a_row_meets_the_chosen_row_or_its_own_or_the_baseline_or_the_first(arguments, expected, cli):
    write_run(in_noise(baseline=(6, 6), u_cms=(4, 4), a_cms=(3, 3), u_heq=(2, 2), a_heq=(3, 3)))
    cli("report-aurora2", *arguments[1:], AURORA2, arguments[0], "data", "exp")
    assert changes("avg") == expected
    figures = read_results(Path("exp/results.tsv"))
    for name, change in expected.items():
        assert figures[name, "avg", "change-low"] < change < figures[name, "avg", "change-high"]


def test_steady_and_changing_noise_are_told_apart_and_every_table_is_paired(cli):
    table = dict.fromkeys(["baseline", "u-heq", "c-heq", "c-heq-64"], (4, 4)) | {"c-heq-256": (1, 5)}
    write_run(in_noise(**table))
    write_map("data/noises", {"A_hum": "changing 5.0", "B_bell": "steady 0.5"})
    cli("report-aurora2", AURORA2, "table-4", "data", "exp")
    assert (changes("changing")["c-heq-256"], changes("steady")["c-heq-256"]) == (30, -10)
    sections = Path("exp/results.md").read_text().split("\n## ")[1:]
    assert len(sections) == 4 + len(table)
    for section in sections[:4]:
        (row,) = (line for line in section.splitlines() if line.startswith("| C-HEQ (M=256)"))
        assert "u-heq" in row
        assert "+10.00 [" in row or "+30.0" in row
    assert "bell, 0.5 dB" in sections[2].partition("hum, 5.0 dB")[0]
    assert "+10.00 [" in next(line for line in sections[-1].splitlines() if line.startswith("| 10 dB"))


def test_folds_are_pooled_and_restoration_is_held_to_the_first(cli):
    write_run(in_noise(u_cms=(4, 4), restore=(1, 1)), ("fa", "mb"), "folds/1")
    write_run(in_noise(u_cms=(8, 8)), ("fc", "md"), "folds/2")
    assert "interval over the speakers" in cli("report-aurora2", AURORA2, "restore", "data", "exp").stdout
    figures = read_results(Path("exp/results.tsv"))
    assert figures["u-cms", "avg", "accuracy"] == 40
    assert figures["u-cms", "unheard-avg", "accuracy"] == 60
    assert changes("unheard-avg") == {"restore": 30}
    assert ("restore", "avg", "accuracy") not in figures
