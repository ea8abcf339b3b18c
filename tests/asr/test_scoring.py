import sys
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kaldi_plugins.asr.scoring import count_errors
from kaldi_plugins.io.text import write_map

from support import shell

WORDS = st.lists(st.sampled_from("abc"), max_size=7).map(tuple)


@cache
def distance(a, b):
    if not a or not b:
        return len(a + b)
    return min(distance(a[1:], b) + 1, distance(a, b[1:]) + 1, distance(a[1:], b[1:]) + (a[0] != b[0]))


@given(WORDS, WORDS)
def test_errors_are_the_edit_distance(reference, hypothesis):
    counts = count_errors(reference, hypothesis)
    assert counts.errors == distance(reference, hypothesis)
    assert counts.insertions - counts.deletions == len(hypothesis) - len(reference)


def test_a_missing_hypothesis_is_deleted_and_a_stray_one_refused(cli, workdir):
    (workdir / "ref").write_text("u1 a b c\nu2 d e\n")
    (workdir / "hyp").write_text("u1 a x c y\n")
    assert cli("score-text", "ark:ref", "ark:hyp").stdout == "%WER 80.00 [ 4 / 5, 1 ins, 2 del, 1 sub ]\n"
    assert "'u2' has no reference" in cli.fails("score-text", "ark:hyp", "ark:ref")


def test_case_and_punctuation_are_named_and_normalised(cli, workdir):
    (workdir / "ref").write_text(
        "u1 MISTER SMITH DOESN'T OWN TWENTY ONE WELL KNOWN CATS <unk>\nu2 YES HE DOES\n"
    )
    (workdir / "hyp").write_text("u1 Mr. Smith doesn\u2019t own 21 well-known cats.\nu2 'Yes,' he does!\n")
    raw = cli("score-text", "ark:ref", "ark:hyp")
    assert raw.stdout.startswith("%WER 100.00")
    assert "case and punctuation explain most errors of ark:hyp: without them the WER is 25.00" in raw.stderr
    assert cli("score-text", "--normalise=basic", "ark:ref", "ark:hyp") == (
        "%WER 25.00 [ 3 / 12, 0 ins, 1 del, 2 sub ]\n",
        "",
    )
    (workdir / "wrong").write_text("u1 MISTER JONES\nu2 NO\n")
    assert cli("score-text", "ark:ref", "ark:wrong").stderr == ""
    pytest.importorskip("whisper_normalizer")
    assert cli("score-text", "--normalise=english", "ark:ref", "ark:hyp").stdout.startswith("%WER 0.00")


def test_a_missing_normaliser_gets_one_line(workdir):
    (workdir / "ref").write_text("u1 a\n")
    code = "import sys; sys.modules['whisper_normalizer'] = None; import kaldi_plugins.__main__"
    arguments = "score-text", "--normalise=english", "ark:ref", "ark:ref"
    (line,) = shell(sys.executable, "-c", code, *arguments, check=False).stderr.splitlines()
    assert "normalise extra" in line


def test_the_change_is_given_over_speakers_for_each_group(cli, workdir):
    (workdir / "data").mkdir()
    keys = [f"{noise}-s{n}-{take}" for noise in ("bus", "car") for n in range(6) for take in "ab"]
    write_map("data/text", dict.fromkeys(keys, "a b c d e"))
    write_map("data/utt2spk", {key: key[:-2] for key in keys})
    write_map("data/utt2cond", {key: key[:3] for key in keys})
    write_map("data/utt2uniq", {key: key[4:] for key in keys})
    write_map("before", dict.fromkeys(keys, "a b"))
    write_map("after", {key: "a b c d" if "car" in key else "a b" for key in keys})
    lines = cli(
        "score-text", "--against=before", "--by=utt2cond", "ark:data/text", "ark:after"
    ).stdout.splitlines()
    assert lines[:2] == [
        "%WER 40.00 [ 48 / 120, 0 ins, 48 del, 0 sub ]",
        "%WER 60.00 [ 72 / 120, 0 ins, 72 del, 0 sub ] against",
    ]
    # All speakers agree: the interval is McNemar's, 1.96 * sqrt(24 - 24^2 / (n + 2)) errors in n words.
    assert lines[2::3] == [
        "%CHANGE -20.00 [-27.17, -12.83] (95%, over 6 speakers)",
        "%CHANGE +0.00 [+0.00, +0.00] bus (95%, over 6 speakers)",
        "%CHANGE -40.00 [-52.53, -27.47] car (95%, over 6 speakers)",
    ]
    write_map("few", dict.fromkeys(keys[1:], "a b"))
    assert "'bus-s0-a', so a change would" in cli.fails(
        "score-text", "--against=few", "ark:data/text", "ark:after"
    )
    assert "nothing for 'bus-s0-a'" in cli.fails("score-text", "--by=few", "ark:data/text", "ark:after")
