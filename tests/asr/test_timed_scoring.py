import itertools
import re
import subprocess

import numpy as np
import pytest

STM = """;; a comment
show 1 ann 0 2 <music> A B
show 1 nobody 2 4 <nobody>
show 1 x 4 6 IGNORE_TIME_SEGMENT_IN_SCORING
show 1 bob 7 9 <phone> C D E
"""
CTM = "".join(
    f"show 1 {start} 0.4 {word}\n" for start, word in [(0, "a"), (1.9, "B"), (5, "Z"), (6.2, "C"), (9.5, "F")]
)


def test_words_go_to_segments_by_their_middle(cli, workdir):
    for name, text in ("stm", STM), ("ctm", CTM), ("uem", "show 1 0 2\n"):
        (workdir / name).write_text(text)
    assert cli("score-ctm", "stm", "ctm").stdout.splitlines() == [
        "%WER 80.00 [ 4 / 5, 1 ins, 2 del, 1 sub ] all",
        "%WER 50.00 [ 1 / 2, 0 ins, 1 del, 0 sub ] music",
        "No words, 1 ins: nobody",
        "%WER 66.67 [ 2 / 3, 0 ins, 1 del, 1 sub ] phone",
    ]
    assert cli("score-ctm", "--uem=uem", "stm", "ctm").stdout.startswith("%WER 50.00 [ 1 / 2,")


@pytest.mark.parametrize(
    ("stm", "message"),
    [
        ("other 1 ann 0 2 A\n", "nothing for channel 1 of 'show'"),
        ("show 1 ann 2 1 A\n", "stm:1: 2 to 1 s"),
        ("show 1 ann 0\n", "stm:1: expected"),
        ("show 1 ann 0 2 { A / B }\n", "alternatives"),
        ("show 1 ann 0 2\n", "no words"),
    ],
)
def test_a_bad_reference_is_refused(cli, workdir, stm, message):
    (workdir / "stm").write_text(stm)
    (workdir / "ctm").write_text(CTM)
    assert message in cli.fails("score-ctm", "stm", "ctm")


@pytest.mark.parametrize("seed", range(3))
def test_the_counts_are_those_of_sclite(cli, workdir, sclite, seed):
    random, stm, ctm = np.random.default_rng(seed), [], []
    for show in "one", "two":
        edges = np.cumsum(random.uniform(0.5, 4, 80)).round(2)
        for start, end in itertools.pairwise(edges):
            words = " ".join(random.choice(list("ABCDE"), random.integers(0, 9)))
            if random.random() < 0.1:
                words = "IGNORE_TIME_SEGMENT_IN_SCORING"
            if random.random() < 0.9:  # else a gap
                stm.append(f"{show} 1 s {start} {end} <o> {words}")
        times = np.cumsum(random.uniform(0.1, 1, 350)).round(2)
        ctm += [f"{show} 1 {time} 0.091 {random.choice(list('abcDE'))}" for time in times]
    (workdir / "stm").write_text("\n".join(stm) + "\n")
    (workdir / "ctm").write_text("\n".join(ctm) + "\n")
    command = [*sclite, "-r", "stm", "stm", "-h", "ctm", "ctm", "-o", "rsum", "stdout"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    _, words, _, subs, dels, ins, errors, _ = re.findall(r"\d+", re.search(r"\| Sum .*", report)[0])
    assert (
        f"[ {errors} / {words}, {ins} ins, {dels} del, {subs} sub ] all"
        in cli("score-ctm", "stm", "ctm").stdout
    )
