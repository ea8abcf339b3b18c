"""The recipe from audio to its table, on tiny synthetic speech, and what a rerun redoes."""

import re
import shutil
from itertools import product

import pytest

from kaldi_plugins.corpora.an4_digits import NUM_FOLDS

from support import paste_stage, read_results, shell

OPTIONS = "--synthetic", "--size", "tiny", "--systems", "baseline,a-heq", "--nj", 1


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("aurora2") / "run"
    planned = shell("kaldi-plugins", "recipe", "aurora2", folder, *OPTIONS, "--dry-run").stdout
    assert not [*folder.glob("data"), *folder.glob("exp")]
    printed = shell(folder / "run.sh", *OPTIONS).stdout
    logged = (folder / "exp/commands.log").read_text()
    assert commands_of(logged) == commands_of(planned)
    return folder, printed


def commands_of(script):
    return [line for line in script.splitlines() if not line.startswith("#")]


def remade(folder, *options):
    return re.findall(r"making (\S+)", shell(folder / "run.sh", *OPTIONS, "--stop-stage", 5, *options).stdout)


def test_it_recognises_clean_speech_and_says_what_it_measured(first_run):
    folder, printed = first_run
    results = read_results(folder / "exp/results.tsv")
    for system in "baseline", "a-heq":
        assert results[system, "clean", "accuracy"] >= 80
        assert results[system, "A_engine_-5", "accuracy"] < results[system, "A_engine_20", "accuracy"]
    assert "proves the pipeline, not the methods" in printed
    assert "| A-HEQ (M=16, beta=0.9) |" in printed
    assert "The search is exact" in printed
    assert "Gain over Baseline" in (folder / "exp/sheet-clean.tex").read_text()
    plot = f"--only-plot={folder / 'small.png'}"
    shell(
        "kaldi-plugins",
        "report-aurora2",
        plot,
        folder / "conf/systems.yaml",
        "a-heq",
        folder / "data",
        folder / "exp",
    )
    for name in "exp/accuracy.png", "small.png":
        assert (folder / name).read_bytes().startswith(b"\x89PNG")


def test_a_stage_pasted_into_a_shell_gives_the_same_features(first_run):
    folder, _ = first_run
    archive = folder / "exp/baseline/test/data/feats.1.ark"
    before = archive.read_bytes()
    shutil.rmtree(archive.parent)
    paste_stage(shell(folder / "run.sh", *OPTIONS, "--systems", "baseline", "--dry-run").stdout, 3)
    assert archive.read_bytes() == before


def test_a_chain_of_stages_meets_another_rows_recogniser(first_run):
    folder, _ = first_run
    with open(folder / "conf/systems.yaml", "a") as grid:
        plain = "{stage: cepstral_norm, options: --method=none}"
        grid.write(f"  twice: {{stages: [{plain}, {plain}], recogniser: baseline}}\n")
    assert remade(folder, "--systems", "twice") == [
        f"exp/twice/{name}" for name in ("1-cepstral_norm/test", "test", "decode")
    ]
    own, lent = ((folder / "exp" / name / "decode/text").read_text() for name in ("twice", "baseline"))
    assert own == lent


def test_a_stage_in_one_file_and_an_extractor_get_their_rows(first_run):
    folder, _ = first_run
    printed = shell(folder / "run.sh", *OPTIONS, "--systems", "baseline,rasta,etsi").stdout
    results = read_results(folder / "exp/results.tsv")
    assert "| RASTA" in printed
    assert min(results[system, "clean", "accuracy"] for system in ("rasta", "etsi")) >= 70
    stage = folder / "conf/rasta.py"
    stage.write_text(stage.read_text().replace("0.94", "0.9"))
    assert remade(folder, "--systems", "rasta,etsi", "--stop-stage", 3) == [
        f"exp/rasta/{part}" for part in ("train", "dev", "test")
    ]


def test_a_rerun_redoes_only_what_changed_or_is_missing(first_run):
    folder, _ = first_run
    assert remade(folder, "--nj", 2) == []
    (folder / "exp/baseline/model/HCLG.fst").unlink()
    grid = folder / "conf/systems.yaml"
    grid.write_text(grid.read_text().replace("--beta=0.9", "--beta=0.5"))
    # The baseline's model comes out the same, so its decoding stands.
    assert remade(folder, "--systems", "baseline") == ["exp/baseline/model"]
    assert remade(folder, "--stop-stage", 3) == [f"exp/a-heq/{part}" for part in ("train", "dev", "test")]


def test_the_reference_recogniser_with_multi_condition_training(workdir):
    options = "--systems", "etsi", "--recogniser", "reference", "--training", "multi"
    printed = shell("kaldi-plugins", "recipe", "aurora2", "run", *OPTIONS, *options).stdout
    assert "Training: multi-condition. Models: reference." in printed
    assert "SP " in (workdir / "run/exp/lang/phones.txt").read_text()
    assert "Overall" in (workdir / "run/exp/sheet-multi.tsv").read_text()
    assert read_results(workdir / "run/exp/results.tsv")["etsi", "A_engine_20", "accuracy"] >= 60


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--systems", "a-hek"], "there is no system or group 'a-hek'"),
        (["--backend", "kaldi"], "needs KALDI_ROOT"),
        (["--recogniser", "htk"], "takes reference, paper or small"),
        (["--against", "paper"], "--against takes a system, not 'paper'"),
        (["--corpus-set", "an4"], "takes open-digits or an4-digits"),
        (["--test-noise", "white"], "stationary"),
        (["--speech-level", "loud"], "fixed"),
        (["--speech-level", "fixed", "--corpus", "absent"], "cannot go with --corpus"),
        (["--colour", "red"], "unknown option --colour"),
        (["--corpus", "absent"], "absent"),
    ],
)
def test_misuse_is_reported_before_any_work(options, message, workdir, monkeypatch):
    monkeypatch.delenv("KALDI_ROOT", raising=False)
    (line,) = shell("kaldi-plugins", "recipe", "aurora2", "run", *options, check=False).stderr.splitlines()
    assert message in line
    assert not (workdir / "run/data").exists()


def test_each_fold_builds_its_own_system_and_restoration_meets_only_the_first(workdir):
    options = "--corpus-set", "an4-digits", "--download", "--systems", "restore", "--against", "a-heq"
    planned = shell("kaldi-plugins", "recipe", "aurora2", "run", *options, "--dry-run").stdout
    decoded = re.findall(r"^local/decode_gmm.sh .* exp/folds/(\d)/([\w-]+)/decode$", planned, re.MULTILINE)
    folds = [str(number + 1) for number in range(NUM_FOLDS)]
    assert sorted(decoded) == sorted([*product(folds, ["a-heq", "u-cms"]), ("1", "restore")])
    for command in planned.replace("&&\n", "").splitlines():
        assert len(set(re.findall(r"folds/(\d)", command))) <= 1
    assert "--against=a-heq" in planned.splitlines()[-1]


def test_an_unbuilt_kaldi_is_named(workdir):
    (workdir / "kaldi/egs/wsj/s5/steps").mkdir(parents=True)
    (workdir / "kaldi/egs/wsj/s5/steps/train_mono.sh").touch()
    command = "env", "KALDI_ROOT=kaldi", "kaldi-plugins", "recipe", "aurora2", "run", "--backend", "kaldi"
    assert "is not built" in shell(*command, check=False).stderr


def test_kaldi_gives_the_same_table_from_the_same_features(kaldi_root, first_run):
    folder, _ = first_run
    printed = shell(folder / "run.sh", *OPTIONS, "--systems", "baseline", "--backend", "kaldi").stdout
    assert "Recogniser: Kaldi" in printed
    assert re.findall(r"making exp/(\S+)", printed) == [
        "lang",
        "baseline/model",
        "baseline/tune",
        "baseline/decode",
    ]
    assert read_results(folder / "exp/results.tsv")["baseline", "clean", "accuracy"] >= 70
