"""score-diarisation, against NIST's md-eval and by hand."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.segment import score_diarisation

from support import shell

pytestmark = pytest.mark.usefixtures("workdir")


def line(start, end, name, recording="a", channel=1, kind="SPEAKER", subtype="<NA>"):
    return f"{kind} {recording} {channel} {start:.3f} {end - start:.3f} <NA> {subtype} {name} <NA> <NA>\n"


def figures(output):
    return {
        name: float(value) for name, value in re.findall(r"^([\w-]+) (\S+)$", output.stdout, re.MULTILINE)
    }


def random_rttm(random, gap=0):
    """Speakers overlap each other, and without a gap some of one speaker's turns touch."""
    lines = []
    for recording, channel in ("a", 1), ("a", 2), ("b", 1):
        for speaker in range(random.integers(1, 5)):
            edges = np.cumsum(random.uniform(0.1, 5, 20)).round(2)
            turns = [edges[at : at + 2] for at in np.flatnonzero(random.random(19) < 0.35)]
            lines += [line(start + gap, end, f"s{speaker}", recording, channel) for start, end in turns]
    return "".join(random.permutation(lines))


@pytest.mark.skipif(not shutil.which("sctk"), reason="needs md-eval (Debian's sctk)")
@pytest.mark.parametrize(
    ("seed", "ours", "theirs"),
    [
        (0, "", ""),
        (1, "--collar=0.25", "-c 0.25"),
        (2, "--skip-overlap", "-1"),
        (3, "--uem=uem", "-u uem"),
        (4, "--collar=0.5 --skip-overlap --uem=uem", "-c 0.5 -1 -u uem"),
    ],
)
def test_it_agrees_with_md_eval(cli, seed, ours, theirs):
    random = np.random.default_rng(seed)
    marks = line(12.005, 15.005, "<NA>", kind="NOSCORE") + line(
        20.005, 20.505, "s0", kind="NON-LEX", subtype="laugh"
    )
    # Where turns touch within an overlap, md-eval -1 goes on to score that overlap.
    Path("ref").write_text(random_rttm(random, gap=0.003 * ("-1" in theirs)) + marks)
    Path("hyp").write_text(random_rttm(random) + line(0, 60, "x", kind="NON-SPEECH", subtype="music"))
    Path("uem").write_text("a 1 3 22\na 1 30.5 70\nb.wav 1 0 40\n")
    report = shell("sctk", "md-eval", *theirs.split(), "-r", "ref", "-s", "hyp").stdout
    names = "SCORED SPEAKER", "MISSED SPEAKER", "FALARM SPEAKER", "SPEAKER ERROR"
    scored, *errors = (float(re.search(rf"{name} TIME = *(\S+)", report)[1]) for name in names)
    percents = [100 * seconds / scored for seconds in (sum(errors), *errors)]
    found = figures(cli("score-diarisation", *ours.split(), "ref", "hyp"))
    assert list(found.values()) == pytest.approx([*percents, scored], abs=0.02)


def test_speakers_are_paired_for_the_most_time_and_not_greedily():
    reference = [(0, 9, "a"), (9, 13, "b")]
    errors = score_diarisation(reference, [(0, 4, "y"), (4, 13, "x"), (13, 20, "x")], regions=[(0, 15)])
    assert (errors.scored, errors.missed, errors.false_alarm, errors.confusion) == (13, 0, 2, 5)
    assert (errors + errors).der == pytest.approx(100 * 7 / 13)
    assert score_diarisation(reference, []).der == 100


def test_names_that_do_not_match_are_not_passed_over(cli):
    Path("ref").write_text(line(0, 4, "x") + line(4, 6, "y") + line(0, 2, "x", "b"))
    Path("hyp").write_text(line(0, 4, "p") + line(4, 6, "q", channel=2) + line(0, 1, "p", "c"))
    output = cli("score-diarisation", "--per-recording", "ref", "hyp")
    assert figures(output)["der"] == 25
    assert output.stdout.splitlines()[-1] == "# b 1 100.00 100.00 0.00 0.00 2.00"
    for warning in "channel 2 of a is taken", "the reference lacks c", "hyp lacks b":
        assert warning in output.stderr
    Path("other").write_text(line(0, 1, "p", "c"))
    assert "shares no recording" in cli.fails("score-diarisation", "ref", "other")
    Path("uem").write_text("a 1 50 60\nb 1 50 60\n")
    assert "left to score" in cli.fails("score-diarisation", "--uem=uem", "ref", "ref")
    Path("empty").touch()
    assert "no SPEAKER lines" in cli.fails("score-diarisation", "empty", "hyp")
    assert figures(cli("score-diarisation", "ref", "empty"))["missed"] == 100
