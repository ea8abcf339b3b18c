from functools import cache

from hypothesis import given
from hypothesis import strategies as st

from kaldi_plugins.asr.scoring import count_errors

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
