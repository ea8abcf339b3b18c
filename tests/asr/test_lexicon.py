import gzip
import math
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins import InputError
from kaldi_plugins.asr import Decoder
from kaldi_plugins.asr.lexicon import read_lexicon

from support import read_table


def read(text):
    Path("lexicon").write_text(text)
    return [(word, " ".join(phones), chance) for word, phones, chance in read_lexicon("lexicon")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("one 1.0 W N\none 0.25 H W N\n", [("one", "W N", 1), ("one", "H W N", 0.25)]),
        ("one 1\tW N\none 1e-05\tH N\n", [("one", "W N", 1), ("one", "H N", 1e-5)]),
        ("one 1 W N\ntwo 1 T U\n", [("one", "W N", 1), ("two", "T U", 1)]),
        ("ONE  W N\nONE(2)  H W N\n(1) W\n", [("ONE", "W N", 1), ("ONE", "H W N", 1), ("(1)", "W", 1)]),
        (";;; digits\n## more\n#\n# the first\none W N # a digit\n", [("one", "W N", 1)]),
        (";SEMI S\n#HASH S\n# S\n", [(";SEMI", "S", 1), ("#HASH", "S", 1), ("#", "S", 1)]),
        ("to T U #1\ntwo T U #2\n", [("to", "T U", 1), ("two", "T U", 1)]),
        ("; TIMIT's\n;\none  /w ah1 n/\na / ah1 /\n", [("one", "w ah1 n", 1), ("a", "ah1", 1)]),
        # Digits that are phones
        ("1 1\n2.5 2.5\n", [("1", "1", 1), ("2.5", "2.5", 1)]),
        ("a 12 5\nb 1 7\n", [("a", "12 5", 1), ("b", "1 7", 1)]),
        ("öl 2 l\nma m a 3\n", [("öl", "2 l", 1), ("ma", "m a 3", 1)]),
        ("öl 0.5 2 l\nja 1 j a\n", [("öl", "2 l", 0.5), ("ja", "j a", 1)]),
        ("[noise] [noise]\n", [("[noise]", "[noise]", 1)]),
    ],
)
def test_published_forms(workdir, caplog, text, expected):
    assert read(text) == expected
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("a 0.5 0.2 1.31 0.9 A\nb 1 0.1 1 1 B\n", [("a", "A", 0.5), ("b", "B", 1)], "only the first number"),
        ("a\t0.99\t0.2\t1.0\t2.0\tA\nb\tB\n", [("a", "A", 0.99), ("b", "B", 1)], "only the first number"),
        (
            "A [a] 0.5 ah\nEND [] sil\n",
            [("A", "ah", 0.5), ("END", "sil", 1)],
            "lexicon:1: 'A [a] 0.5 ah' has an",
        ),
        ("#made by me\na A\n", [("#made", "by me", 1), ("a", "A", 1)], "is read as a word"),
        ("ab A # B\nb B\n", [("ab", "A", 1), ("b", "B", 1)], "# cannot be a phone"),
        ("new york\tN Y\n", [("new", "york N Y", 1)], "ends at the first space"),
    ],
)
def test_what_is_passed_over_or_doubtful_gets_a_warning(workdir, caplog, text, expected, warning):
    assert read(text) == expected
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a 0.5 A\nb 0.0 B\n", "lexicon:2: '0.0' is neither a phone nor a probability"),
        ("a -0.7 A\n", "'-0.7' is neither"),
        ("a 23 A\nb 5 B\n", "'23' is neither"),
        ("a A 0.5\n", "the number '0.5' stands among the phones"),
        ("a 0,5 A\n", "a decimal comma"),
        ("a 0.5 A\nb 1.0\n", "'b' has no phones"),
        ("a # nothing\n", "'a' has no phones"),
        (";;; nothing\n", "is empty"),
    ],
)
def test_what_cannot_be_read_is_refused(workdir, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_gzipped_lexicon(workdir):
    Path("lexicon.gz").write_bytes(data := gzip.compress(b"a A\n"))
    assert read_lexicon("lexicon.gz") == [("a", ["A"], 1)]
    Path("lexicon.gz").write_bytes(data[:-6])
    with pytest.raises(InputError, match="truncated or damaged"):
        read_lexicon("lexicon.gz")


def test_probabilities_are_costs_in_the_graph(cli, toy, workdir):
    lines = [line.split(maxsplit=1) for line in (toy.root / "lexicon.txt").read_text().splitlines()]
    Path("lexiconp").write_text("".join(f"{w} {0.5 if w == 'd' else 1} {phones}\n" for w, phones in lines))
    cli("prepare-lang", "--num-silence-states=3", "lexiconp", "lang")
    cli("make-graph", "lang", toy.decoder[0], "HCLG.fst")
    weighted, plain = Decoder.load(toy.decoder[0], "HCLG.fst", "lang"), Decoder.load(*toy.decoder)
    pairs = [(weighted.decode(frames), plain.decode(frames)) for frames in read_table(toy.feats).values()]
    counts = np.array([first.words.count("d") for first, _ in pairs])
    extra = [first.path.graph_cost - second.path.graph_cost for first, second in pairs]
    assert counts.any()
    np.testing.assert_allclose(extra, counts * math.log(2), atol=0.02)
