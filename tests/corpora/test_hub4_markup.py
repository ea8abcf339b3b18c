"""No word of a transcript is lost in silence, and nothing else becomes one."""

from pathlib import Path

import pytest

from kaldi_plugins.corpora.hub4_1995 import read_transcript
from kaldi_plugins.corpora.hub4_1996 import read_episode
from kaldi_plugins.corpora.shows import Show, Turn, write_show_dir
from kaldi_plugins.io.text import read_map

SEGMENT = "<Segment S_time=1 E_time=5 Speaker=Ann>\n"


def turns_1996(body, end="</Segment>\n</Section>\n"):
    Path("a.txt").write_text(f"<Section StartTime=0, EndTime=9>\n{SEGMENT}{body}\n{end}")
    return [(turn.start, turn.end, " ".join(turn.words)) for turn in read_episode(Path("a.txt"), {}).turns]


def turns_1995(body):
    Path("a.txt").write_text(f"<story bt=1 et=5>\n{body}\n</story>\n")
    return [(turn.start, turn.end, " ".join(turn.words)) for turn in read_transcript(Path("a.txt"), 5)[0]]


@pytest.mark.parametrize(
    "comment",
    [
        "<Comment> tape hiss </Comment>",
        "<COMMENT>\ntape\n\nhiss\n</COMMENT>",
        "<Comment> tape hiss\n",
        '<Comment Text="hiss > speech">',
        "<Comment By=x> a <Foreign> tag </Foreign> within </Comment>",
        "<!-- tape > hiss <Sync Time=2>\n\nmore -->",
        "{{tape\n\nhiss}}",
    ],
)
def test_comments_are_not_words(workdir, caplog, comment):
    assert turns_1996(f"one {comment} two\n<Comment> x </Comment> three") == [(1, 5, "ONE TWO THREE")]
    assert turns_1995(f"A(bt=1 et=5): one {comment} two") == [(1, 5, "ONE TWO")]
    assert not caplog.text


@pytest.mark.parametrize(("time", "warns"), [(6, True), (0.5, True), (5, False), (1, False)])
def test_a_sync_outside_its_segment_costs_no_word(workdir, caplog, time, warns):
    body = f"<Comment>\n\n</Comment>one\n<Sync Time={time}>\ntwo\n<Sync Time=3/>\nthree"
    assert turns_1996(body) == [(1, 3, "ONE TWO"), (3, 5, "THREE")]
    assert ("a.txt:6: this <Sync> is not from 1 to 5 s" in caplog.text) == warns


@pytest.mark.parametrize("end", ["", "</Section>", SEGMENT.replace("5", "7").replace("1", "5")])
def test_a_segment_needs_no_end_tag(workdir, end):
    assert turns_1996("one < two", end)[0] == (1, 5, "ONE TWO")


@pytest.mark.parametrize(
    ("rest", "warning"),
    [
        ("two", "a.txt:5: these words are in no <Segment>"),
        (SEGMENT.replace("5", "1") + "two", "covers no time"),
    ],
)
def test_words_without_a_time_get_a_warning(workdir, caplog, rest, warning):
    assert turns_1996("one", f"</Segment>\n{rest}") == [(1, 5, "ONE")]
    assert warning in caplog.text


def test_1995_turns_that_run_on_or_follow_at_once(workdir, caplog):
    body = "A(bt=1 et=2): one\n\ntwo\nB(bt=2 et=3): three\nC(bt=3 et=5): four"
    assert turns_1995(body) == [(1, 2, "ONE TWO"), (2, 3, "THREE"), (3, 5, "FOUR")]
    assert "a.txt:4: no time is left" in caplog.text


def test_entities_are_characters(workdir):
    assert turns_1996("caf&eacute; &amp; bar &lt;") == [(1, 5, "CAFÉ BAR")]


def test_two_turns_with_the_same_times_both_keep_their_words(workdir):
    write_show_dir(
        workdir, [Show("a", "a.sph", [Turn(1, 2, "ann", ["YES"]), Turn(1, 2, "bob", ["NO"])], [], [])]
    )
    assert read_map("text") == {"a-00000100-00000200": "YES", "a-00000100-00000200-2": "NO"}
