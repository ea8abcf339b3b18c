"""egs/hub4 from end to end, on tiny synthetic shows."""

import subprocess
import sys

from kaldi_plugins.io.kaldi.segments import read_segments
from kaldi_plugins.io.nist.ctm import read_ctm
from kaldi_plugins.io.text import read_map

from support import paste_stage


def run_recipe(*options):
    command = [sys.executable, "-m", "kaldi_plugins", "recipe", "hub4", "run", "--synthetic", "--size=tiny"]
    return subprocess.run([*command, "--nj=1", *options], capture_output=True, text=True)


def test_from_an_uncut_show_to_a_scored_transcript(workdir):
    (workdir / "run/conf").mkdir(parents=True)
    quick = "--num-gauss=4\n--min-class-frames=500\n--augment=0\n"
    (workdir / "run/conf/segmenter.synthetic.conf").write_text(quick)
    first = run_recipe("--systems=VII-unsupervised,VII-speakers", "--studies")
    assert first.returncode == 0, first.stderr
    assert "## Class tree: synthetic shows" in first.stdout

    header, *rows = (line.split("\t") for line in (workdir / "run/exp/results.tsv").read_text().splitlines())
    figures = {tuple(row[:3]): float(row[3]) for row in rows}
    assert header == ["system", "condition", "metric", "value"]
    for classes in "manual", "auto", "shipped":
        for metric in "frames-correct", "missed", "inserted-per-minute", "mean-length":
            assert (classes, "test", metric) in figures
    assert figures["VII-unsupervised", "test", "wer"] < 60
    assert figures["VII-unsupervised", "hard", "wer"] < 80
    assert figures["VII-speakers", "test", "wer"] < 60
    utt2spk = read_map("run/exp/cms/test-speakers/utt2spk")
    assert read_map("run/exp/cms/test-speakers/cmvn.scp").keys() == set(utt2spk.values()) != utt2spk.keys()
    for features in "mel", "stacked", "deltas":
        assert figures[f"manual-{features}", "test-given", "kinds-correct"] > 70
    assert ("auto-default", "test-given", "segments-correct") in figures
    assert figures["auto-merged", "test", "inserted"] <= figures["auto-unmerged", "test", "inserted"]
    segments = read_segments("run/exp/segments/auto/test/segments")
    for word in read_ctm("run/exp/VII-unsupervised/ctm"):
        assert any(segment.start <= word.start < segment.end for segment in segments)
        assert 0 <= word.confidence <= 1

    (workdir / "run/conf/decode.conf").write_text("--beam=12\n")
    again = run_recipe("--systems=VII-unsupervised", "--stop-stage=7")
    redone = [line.split()[-1] for line in again.stdout.splitlines() if "making" in line]
    assert redone == [
        "exp/cms/models-tree-tune",
        "exp/cms/models-tree-confidence",
        "exp/VII-unsupervised",
        "exp/hard/VII-unsupervised",
    ]

    adapted = workdir / "run/exp/cms/models-one/final.mdl"
    assert not adapted.exists()
    paste_stage(run_recipe("--systems=II", "--dry-run").stdout, 6)
    assert adapted.read_bytes() != (workdir / "run/exp/cms/models-clean/final.mdl").read_bytes()


def test_an_unknown_experiment_is_refused_before_any_work(workdir):
    result = run_recipe("--systems=I,VIII")
    assert result.returncode == 1
    assert "there is no experiment 'VIII'; choose from I II" in result.stderr
    assert not (workdir / "run/data").exists()
