import random
import re
import subprocess
from pathlib import Path

import pytest

from kaldi_plugins.asr.glm import apply_glm
from kaldi_plugins.asr.timed_scoring import errors_by_segment
from kaldi_plugins.io.nist.ctm import read_ctm
from kaldi_plugins.io.nist.timed import read_stm
from kaldi_plugins.report.confidence import MarkedWords

from support import shell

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


def ctm_of(words):
    return "".join(
        f"f 1 {'* *' if word.startswith('<ALT') else f'{time} 0.5'} {word}\n"
        for time, word in enumerate(words.split())
    )


@pytest.fixture
def score(cli, workdir):
    """Gives 'errors / words', and the warnings."""

    def score(stm, ctm, *flags):
        Path("stm").write_text(stm)
        Path("ctm").write_text(ctm)
        result = cli("score-ctm", *flags, "stm", "ctm")
        return re.search(r"\d+ / \d+|No words.*ins", result.stdout)[0], result.stderr

    return score


@pytest.mark.parametrize(
    ("reference", "found", "counts"),
    [
        ("turn {left / right} here", "turn right here", "0 / 3"),
        ("turn { left / right } here", "turn right here", "0 / 3"),
        ("{ i am / i'm } { uh / @ } {a {b/c} / d}", "i am a c", "0 / 4"),
        ("a { b / } d", "a d", "1 / 3"),
        ("a {laugh} and/or", "a laugh and/or", "0 / 3"),
        ("turn (uh) right here", "turn right here", "1 / 4"),
        (r"a;tag b* c\;d;x;y", r"a b;tag c\;d", "0 / 3"),
        ("a @ d", "a @ @ d", "0 / 2"),
        ("<unk> a", "<unk> a", "1 / 1"),
        ("it is", "<ALT_BEGIN> it's <ALT> it is <ALT_END> <ALT_BEGIN> uh <ALT> <ALT_END>", "0 / 2"),
        ("", "a b", "No words, 2 ins"),
        ("a b", "", "2 / 2"),
    ],
)
def test_markup(score, reference, found, counts):
    assert score(f"** note\nf 1 s 0 99 {reference}\n", ctm_of(found)) == (counts, "")


@pytest.mark.parametrize(
    ("found", "counts"), [("a b", "0 / 3"), ("a uh b", "0 / 3"), ("a um b", "1 / 3"), ("a b (so)", "0 / 4")]
)
def test_optional_words(score, found, counts):
    assert score("f 1 s 0 9 a (uh) b\n", ctm_of(found), "--optional-words") == (counts, "")


@pytest.mark.parametrize("rest", ["NA", "<NA>", "0.9 lex host", "NA fp unknown", "-12.5"])
def test_further_fields_of_a_ctm(score, rest):
    assert score("f 1 s 0 9 a\n", f"; note\nF 1 &&1 0.5 a {rest}\n") == ("0 / 1", "")


@pytest.mark.parametrize(
    ("stm", "ctm", "counts", "warning"),
    [
        ("f 1 s 0 9 É\n", "f 1 1 1 é\n", "1 / 1", "differ only in case"),
        ("f 1 s 0 9 a { b / c d\n", ctm_of("a b d"), "2 / 1", "no brace closes '{ b / c d'"),
        ("f 1 s 0 9 a b\n", "f 1 2 1 b\nf 1 1 1 a\n", "2 / 2", "the CTM is out of order in 'f'"),
        ("f 1 s 5 9 b\nf 1 s 0 5 a\n", "f 1 1 1 a\nf 1 6 1 b\n", "2 / 2", "the STM is out of order in 'f'"),
        ("f 1 s 9 2 a\n", ctm_of("a"), "0 / 1", "stm:1: the segment ends at 2 s"),
        ("f 1 s 0 9 new\n", "f 1 1 1 new york\n", "0 / 1", "ctm:1: 'york' is no confidence"),
    ],
)
def test_what_sclite_misreads_in_silence_gets_its_counts_and_a_warning(score, stm, ctm, counts, warning):
    result, log = score(stm, ctm)
    assert result == counts
    assert warning in log


def test_recordings_may_come_in_any_order(score):
    assert score("f 1 s 0 9 a c\ng 1 s 0 9 b\n", "g 1 1 1 b\nf 1 2 1 c\nf 1 1 1 a\n") == ("0 / 3", "")


@pytest.mark.parametrize(
    ("reference", "found", "counts"),
    [("th- the -ing", "this the going", "0 / 3"), ("this a", "th- -", "1 / 2"), ("th-", "t", "1 / 1")],
)
def test_fragments(score, reference, found, counts):
    assert score(f"f 1 s 0 9 {reference}\n", ctm_of(found), "--fragments") == (counts, "")


GLM = """;; rules
* name "test"
* format = 'NIST1'
* max_nrules = '20'
* case_sensitive = 'F'
ok => OKAY / [ ] __ [ ] ;; not in TOKEN
[UM] => [%HESITATION] / [ ] __ [ ]
UH => %HESITATION / [ ] __ [ ]
[AIR LINE] => [AIRLINE] / [ ] __ [ ]
GONNA => GOING TO / [ ] __ [ ]
OUR => OR / [COL] __
;; INPUT_DEPENDENT_APPLICATION = "ctm"
[HE'S] => [{HE IS / HE HAS}] / [ ] __ [ ]
"""
REWRITTEN = [
    ("okay token", "ok token", "0 / 2"),
    ("(uh) well (um) so", "um well so", "0 / 4"),
    ("an air line", "an airline", "0 / 2"),
    ("an airline", "an air line", "2 / 2"),
    ("going to (gonna) well-known", "gonna well known", "0 / 6"),
    ("colours our", "colors or", "1 / 2"),
    ("he has", "he's", "0 / 2"),
    ("he's", "he is", "2 / 1"),
]


@pytest.mark.parametrize(("reference", "found", "counts"), REWRITTEN)
def test_a_glm_rewrites_both_sides(score, reference, found, counts):
    Path("glm").write_text(GLM)
    assert score(f"f 1 s 0 9 {reference}\n", ctm_of(found), "--glm=glm", "--optional-words") == (counts, "")


def test_a_glm_gives_the_words_and_times_of_csrfilt(workdir, sclite):
    command = [*sclite[:-1], "csrfilt" if sclite[:-1] else "csrfilt.sh", "-dh", "-i"]
    Path("glm").write_text(GLM)
    Path("stm").write_text("".join(f"f 1 s {at} {at + 1} {case[0]}\n" for at, case in enumerate(REWRITTEN)))
    Path("ctm").write_text(ctm_of(" ".join(case[1] for case in REWRITTEN)).replace("\n", " 0.5\n"))
    for kind in "stm", "ctm":
        Path(f"new.{kind}").write_text(shell(*command, kind, "glm", input=Path(kind).read_text()).stdout)
    assert apply_glm("glm", read_stm("stm"), read_ctm("ctm")) == (read_stm("new.stm"), read_ctm("new.ctm"))


def test_a_glm_beside_the_stm_is_named_and_a_bad_one_refused(cli, score):
    Path("glm").write_text(";; rules\nOK -> OKAY\n")
    counts, log = score("f 1 s 0 9 okay\n", ctm_of("ok"))
    assert counts == "1 / 1"
    assert "give --glm=glm" in log
    assert cli("score-ctm", "--glm=", "stm", "ctm").stderr == ""
    assert "glm:2: 'OK -> OKAY' is no rule" in cli.fails("score-ctm", "--glm=glm", "stm", "ctm")


@pytest.mark.parametrize(
    ("stm", "ctm", "message"),
    [
        ("other 1 ann 0 2 A\n", CTM, "nothing for channel 1 of 'show'"),
        ("show 1 ann 0\n", CTM, "stm:1: expected"),
        ("show 1 ann 0 2 { }\n", CTM, "show at 0 s: '{ }' has no word"),
        (f"show 1 ann 0 2 {'{' * 999}a{'}' * 999}\n", CTM, "nests too deeply"),
        (";; nothing\n", CTM, "no segments"),
        ("f 1 s 0 2 IGNORE_TIME_SEGMENT_IN_SCORING\n", "", "no segment to score"),
        ("f 1 s 0 2 a\n", ctm_of("<ALT_BEGIN> a"), "has no <ALT_END>"),
        ("f 1 s 0 2 a\n", ctm_of("a <ALT> b"), "ctm:2: <ALT> is out of place"),
    ],
    ids=range(8),
)
def test_bad_input_is_refused(cli, workdir, stm, ctm, message):
    Path("stm").write_text(stm)
    Path("ctm").write_text(ctm)
    assert message in cli.fails("score-ctm", "stm", "ctm")


# Few words, so that many alignments tie.
WORDS = [
    *"aaabbbcccdABC@",
    "(a)",
    "(B)",
    "a;x",
    "b*",
    "c\\",
    "é",
    "É",
    "a-",
    "-b",
    "ab",
    "%a",
    "<a>",
    "[b]",
    "()",
]


def random_phrase(generator, most, depth=0):
    def item():
        if generator.random() > 0.2 / (1 + depth) or depth == 2:
            return generator.choice(WORDS)
        space = generator.choice(["", " "])
        choices = [random_phrase(generator, 2, depth + 1) or "@" for _ in range(generator.randint(1, 3))]
        return "{" + space + f"{space}/{space}".join(choices) + space + "}"

    return " ".join(item() for _ in range(generator.randint(0, most)))


def random_pair(seed):
    """An STM with gaps and overlaps, whose every segment has a speaker of its own, and a CTM."""
    generator, stm, ctm = random.Random(seed), [";; a comment"], [";; a comment"]

    def word_line(track, time):
        duration, confidence = generator.choice([0, 0.2, 0.4, 1.5]), round(generator.random(), 2)
        return f"{track} {time:.1f} {duration} {generator.choice(WORDS)} {confidence}"

    for track in "one A", "one B", "three 1", "two 1":
        time = 1
        for _ in range(30):
            time += generator.uniform(-0.3 * (seed % 2), 3)
            words = (
                random_phrase(generator, 8) if generator.random() < 0.9 else "ignore_time_segment_in_scoring"
            )
            end, labels = time + generator.uniform(0, 3.5), generator.choice(["", "<o>", "<o,x>"])
            stm.append(f"{track} s{len(stm):03} {time:.1f} {end:.1f} {labels} {words}")
        now = 0
        while track != "three 1" and now < time + 5:
            now += generator.uniform(0, 0.8)
            if generator.random() < 0.93:
                ctm.append(word_line(track.upper(), now))
                continue
            for tag in ["<ALT_BEGIN>"] + ["<ALT>"] * generator.randint(1, 2):
                ctm += [
                    f"{track} * * {tag}",
                    *(word_line(track, now) for _ in range(generator.randint(1, 2))),
                ]
            ctm.append(f"{track} * * <ALT_END>")
    return "\n".join(stm) + "\n", "\n".join(ctm) + "\n"


@pytest.mark.parametrize("flags", [[], ["-D"], ["-D", "-F"]], ids=" ".join)
@pytest.mark.parametrize("seed", range(4))
def test_every_segment_has_the_counts_of_sclite(workdir, sclite, seed, flags):
    rules = {"optional_words": "-D" in flags, "fragments": "-F" in flags}
    for name, text in zip(("stm", "ctm"), random_pair(seed), strict=True):
        Path(name).write_text(text)
    command = [*sclite, "-r", "stm", "stm", "-h", "ctm", "ctm", "-o", "rsum", "stdout"]
    report = subprocess.run(command + flags, capture_output=True, text=True, check=True)
    rows = [line.replace("|", " ").split() for line in report.stdout.splitlines()]
    expected = {row[0]: tuple(int(row[i]) for i in (2, 4, 5, 6)) for row in rows if row and row[0][0] == "s"}
    references, words = read_stm("stm"), read_ctm("ctm")
    counts = errors_by_segment(references, words, **rules)
    assert {segment.speaker: errors for segment, errors in counts} == expected
    nce = MarkedWords.by_time(references, words, **rules).quality.nce
    assert nce == pytest.approx(next(float(row[-1]) for row in rows if row[:1] == ["Sum"]), abs=0.001)
