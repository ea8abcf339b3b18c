import numpy as np
import pytest
from scipy.stats import bootstrap

from kaldi_plugins.io.resources import shipped
from kaldi_plugins.io.text import write_map
from kaldi_plugins.report.scores import Scores
from kaldi_plugins.report.systems import read_grid

from support import read_results


def write_run(root, wrong):
    """Ten-word utterances. `wrong` gives, by system and condition, how many words of each are wrong."""
    conditions = next(iter(wrong.values()))
    keys = {f"{name}-{speaker}-1": (name, speaker) for name in conditions for speaker in ("fa", "mb")}
    test = root / "data/test"
    test.mkdir(parents=True)
    write_map(test.parent / "corpus", {"name": "toy corpus", "note": "Measured on a toy."})
    write_map(test / "text", dict.fromkeys(keys, "a " * 10))
    write_map(test / "utt2cond", {key: name for key, (name, _) in keys.items()})
    write_map(test / "utt2spk", {key: key[:-2] for key in keys})
    write_map(test / "spk2gender", {key[:-2]: speaker[0] for key, (_, speaker) in keys.items()})
    for system, counts in wrong.items():
        (root / "exp" / system / "decode").mkdir(parents=True)
        errors = {
            key: np.broadcast_to(counts[name], 2)[int(who == "mb")] for key, (name, who) in keys.items()
        }
        write_map(
            root / "exp" / system / "decode/text", {k: "b " * n + "a " * (10 - n) for k, n in errors.items()}
        )


def test_the_interval_agrees_with_scipy():
    random = np.random.default_rng(0)
    words = random.integers(1, 8, (150, 1)).astype(float)
    errors = random.binomial(words.astype(int), 0.2).astype(float)
    expected = bootstrap(
        (errors[:, 0], words[:, 0]),
        lambda e, w, axis: 100 * e.sum(axis) / w.sum(axis),
        paired=True,
        method="percentile",
        random_state=1,
    ).confidence_interval
    estimate = Scores(["c"], errors, words, [""] * 150).wer(["c"])
    assert estimate.interval == pytest.approx(expected, abs=0.3)
    shifted = Scores(["c"], errors + 0.1 * words, words, [""] * 150).wer(["c"])
    assert shifted.minus(estimate).interval == pytest.approx((10, 10))


def test_aurora2_averages_sets_a_and_b_from_20_to_0_db(cli, workdir):
    names = "A_clean", "A_car_20", "A_car_0", "A_car_-5", "B_bus-stop_20", "B_bus-stop_0", "C_car_20"
    wrong = {"baseline": (0, 2, 6, 10, 3, 5, 9), "u-cms": (1, 1, 3, 10, 2, 6, 9)}
    write_run(workdir, {system: dict(zip(names, counts, strict=True)) for system, counts in wrong.items()})
    grid = shipped("egs", "aurora2", "conf", "systems.yaml")
    printed = cli("report-aurora2", grid, "u-cms,baseline", "data", "exp").stdout
    row = next(line for line in printed.splitlines() if line.startswith("| U-CMS"))
    cells = ["90.00", "80.00", "60.00", "70.00 [70.00, 70.00]", "10.00", "25.00", "10.00", "80.92"]
    assert [cell.strip() for cell in row.split("|")[2:-3]] == cells
    figures = read_results(workdir / "exp/results.tsv")
    assert figures["baseline", "avg", "accuracy"] == 60
    assert figures["u-cms", "B_bus-stop_0", "accuracy"] == 40
    headings = [
        line for line in (workdir / "exp/results.md").read_text().splitlines() if line.startswith("## ")
    ]
    assert len(headings) == 3
    assert all(heading.endswith("toy corpus") for heading in headings)


def test_the_sheet_weights_the_sets_and_says_the_same_in_three_forms(cli, workdir):
    def errors(subway, car, street, channel):
        noises = {"A_subway": subway, "A_car": car, "B_street": street, "C_subway": channel}
        at = {f"{noise}_{snr}": n + (snr == 0) for noise, n in noises.items() for snr in (20, 15, 10, 5, 0)}
        return {"A_clean": 0, "C_clean": 1, **at}

    write_run(workdir, {"baseline": errors(2, 4, 5, 7), "mine": errors(1, 1, 2, 3)})
    (workdir / "grid").write_text("systems: {baseline: {label: Plain}, mine: {label: 50% & more_}}")
    (workdir / "conf").write_text("--exact=true")
    flags = "--training=multi", "--decode-config=conf"
    printed = cli("report-aurora2", *flags, "grid", "baseline,mine", "data", "exp").stdout
    assert "multi-condition. The search is exact" in printed
    markdown, tsv, latex = ((workdir / f"exp/sheet-multi.{end}").read_text() for end in ("md", "tsv", "tex"))
    header, *rows = (line.split("\t")[1:] for line in tsv.splitlines())
    assert header[2:] == [
        "A: subway",
        "A: car",
        "A: mean",
        "B: street",
        "B: mean",
        "C: subway",
        "C: mean",
        "Overall",
    ]
    mine = {name: cells for system, name, *cells in rows if system == "mine"}
    assert mine["Average"] == ["88.00", "88.00", "88.00", "78.00", "78.00", "68.00", "68.00", "80.00"]
    assert (mine["Clean"][-1], mine["-5 dB"][-1]) == ("98.00", "-")
    assert mine["Gain over Plain"][-1] == "58.33"  # from 0.4 * 32 + 0.4 * 52 + 0.2 * 72 = 48 errors to 20
    assert read_results(workdir / "exp/results.tsv")["mine", "overall", "accuracy"] == 80
    assert "|".join(mine["Average"]) in markdown.replace(" ", "")
    assert " & ".join(mine["Average"]) in latex
    assert r"\caption{50\% \& more\_: word accuracy (\%). Measured on a toy." in latex
    assert {line.count(" & ") for line in latex.splitlines() if " dB &" in line} == {8}


def test_an4_pools_the_distant_microphones_and_parts_the_sexes(cli, workdir):
    write_run(workdir, {"cms": {"matched": (1, 3), "headset1": 9, "table": 3, "stand": 8, "lapel": 4}})
    cli("report-an4", shipped("egs", "an4", "conf", "systems.yaml"), "cms", "data", "exp")
    figures = read_results(workdir / "exp/results.tsv")
    assert [figures["cms", name, "wer"] for name in ("matched", "women", "men", "mismatched")] == [
        20,
        10,
        30,
        50,
    ]


@pytest.mark.parametrize(
    ("arguments", "changed", "sign"),
    [(["none,cdcn"], "cdcn", "-"), (["--against=cdcn", "none"], "none", "+")],
)
def test_an4_holds_every_row_against_a_reference(arguments, changed, sign, cli, workdir):
    write_run(workdir, {"none": {"matched": (3, 5)}, "cdcn": {"matched": (2, 4)}})
    *flags, selection = arguments
    cli("report-an4", *flags, shipped("egs", "an4", "conf", "systems.yaml"), selection, "data", "exp")
    rows = (workdir / "exp/results.md").read_text().replace(" ", "").splitlines()
    assert [row.split("|")[1] for row in rows if f"|{sign}10.0[" in row] == [changed]


def test_the_papers_28_rows_are_consistent_with_each_other():
    systems = read_grid(shipped("egs", "aurora2", "conf", "systems.yaml")).select("paper")
    assert len({system.label for system in systems}) == len({system.links for system in systems}) == 28
    for system in systems[1:]:
        set_a, set_b, average, gain, share = system.paper
        assert (average, gain) == pytest.approx(((set_a + set_b) / 2, average - 69.855), abs=0.011)
        assert share == pytest.approx(100 * gain / 30.145, abs=0.03)


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ("systems: {a: {}}", "no system or group 'b'; choose from a"),
        ("systems: {b: {colour: red}}", "b: unknown key 'colour'"),
        ("systems: {b: {against: c}}", "b: against must be a system"),
        ("systems: {b: {vtln: 3}}", "vtln must be a bool"),
        ("systems: {../b: {}}", "names a directory"),
        ("systems: {b: {stage: cdcm}}", "b: there is no stage 'cdcm'; choose from cdcn"),
        ("systems: {b: {stage: absent.py}}", "absent.py: No such file"),
        ("systems: {b: {stages: [cdcn, etsi]}}", "the stages on audio must come first"),
        ("systems: {b: {stage: etsi, vtln: true}}", "etsi computes the features"),
        ("systems: {b: {stage: etsi, train: --size=4}}", "etsi is not trained here"),
        ("groups: {b: [b]}", "selects no system"),
    ],
)
def test_a_bad_grid_gets_one_line(grid, message, cli, workdir):
    (workdir / "grid.yaml").write_text(grid)
    assert message in cli.fails("list-systems", "grid.yaml", "b")
