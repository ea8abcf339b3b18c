import re
import subprocess

import numpy as np
import pytest

from kaldi_plugins.io.nist.ctm import CtmWord, read_ctm, write_ctm
from kaldi_plugins.io.nist.timed import read_stm
from kaldi_plugins.io.text import read_transcripts, write_lines
from kaldi_plugins.report.confidence import MarkedWords, add_confidence
from kaldi_plugins.report.results import Corpus, Report


@pytest.fixture
def scored(workdir):
    """Few different words, so that many alignments tie and the way that sclite breaks ties matters."""
    random, transcripts, words = np.random.default_rng(0), {}, []
    for key in (f"{condition}-u{number:02}" for condition in ("far", "near") for number in range(30)):
        transcripts[key] = random.choice(list("ABC"), random.integers(1, 7)).tolist()
        found = [word for said in transcripts[key] for word in [said] * random.choice(3, p=[0.15, 0.7, 0.15])]
        for start, word in enumerate(found):
            is_kept = random.random() < 0.7
            confidence = round(random.beta(1 + 3 * is_kept, 2), 2)
            words.append(
                CtmWord(key, "1", start, 1, word if is_kept else random.choice(list("aBC")), confidence)
            )
    write_ctm("ctm", words)
    write_lines("text", (" ".join([key, *said]) for key, said in transcripts.items()))
    write_lines("stm", (" ".join([key, "1 talker 0 20", *said]) for key, said in transcripts.items()))
    write_lines("utt2cond", (f"{key} {key.split('-')[0]}" for key in transcripts))
    return workdir


def test_nce_agrees_with_sclite(scored, sclite):
    command = [*sclite, "-r", "stm", "stm", "-h", "ctm", "ctm", "-o", "rsum", "stdout"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    figures = re.findall(r"-?[\d.]+", next(line for line in report.splitlines() if "| Sum " in line))
    words = read_ctm("ctm")
    for marked in (
        MarkedWords.by_time(read_stm("stm"), words),
        MarkedWords.by_key(read_transcripts("text"), words),
    ):
        assert marked.is_right.sum() == int(figures[2])
        assert marked.quality.nce == pytest.approx(float(figures[-1]), abs=0.0005)


def test_tables_count_right_words_accepted_and_wrong_words_rejected(cli, workdir):
    write_lines("text", ["u A A A B D", "silent A"])
    write_lines(
        "ctm", [f"u 1 {n} 1 {word}" for n, word in enumerate(["A .9", "A .4", "A .3", "A .1", "C .5"])]
    )
    rows = re.sub(" +", " ", cli("score-confidence", "text", "ctm").stdout).splitlines()
    assert {"| 40% | 66.7 | 50.0 |", "| 55% | 33.3 | 100.0 |", "| C | 1 | - | 0.0 |"} <= set(rows)


def test_an_stm_gives_the_same_tables_as_a_text(cli, scored):
    tables = cli("score-confidence", "--stm", "stm", "ctm").stdout
    assert tables.split("##")[2:] == cli("score-confidence", "text", "ctm").stdout.split("##")[2:]


def test_the_recipe_reports_both_systems_over_mixed_conditions(scored):
    for system in "histogram", "confidence":
        (scored / system).mkdir()
        write_ctm(scored / system / "ctm", read_ctm("ctm"))
    report = Report(Corpus("toy", "Made up."))
    add_confidence(report, scored, scored, scored / "plots" / "confidence.png")
    figures = {(system, condition, metric): value for system, condition, metric, value in report.figures}
    for metric in "rejected-at-88", "eer", "nce":
        low, value, high = (figures["histogram", "mixed", metric + end] for end in ("-low", "", "-high"))
        assert low < value == figures["confidence", "mixed", metric] < high
    assert (scored / "plots" / "confidence.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([], "no words to score"),
        (["u 1 0 1 A"], "without a confidence"),
        (["u 1 0 1 A 0.5"], "both right and wrong"),
        (["show 1 0 1 A 0.5"], "'show' has no transcript"),
    ],
)
def test_a_ctm_that_cannot_be_judged_is_a_clear_error(cli, workdir, lines, message):
    write_lines("text", ["u A"])
    write_lines("ctm", lines)
    assert message in cli.fails("score-confidence", "text", "ctm")
