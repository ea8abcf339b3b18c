import gzip
import math
from pathlib import Path

import kaldifst
import pytest

from kaldi_plugins import InputError
from kaldi_plugins.asr.fst import Arc, compose, make_fst, read_fst
from kaldi_plugins.asr.grammar import arpa_grammar
from kaldi_plugins.asr.lang import Lang, LangOptions

from support import shell

LANG = Lang.build([("a", ["A"]), ("β", ["B"])], LangOptions())
ARPA = """\\data\\
ngram 1=4
ngram 2=2

\\1-grams:
-1\t</s>
-99\t<s>\t-0.5
-0.5\ta\t-0.25
-0.75\tβ

\\2-grams:
-0.125\t<s> a
-0.0625\tβ </s>

\\end\\
"""
# Of 'a β': a bigram, a back-off to a unigram, and a bigram.
LOG_PROBABILITY = -0.125 - 0.25 - 0.75 - 0.0625
FORMS = {
    "plain": ARPA,
    "spaces": ARPA.replace("\t", "  ").replace("=", " = ").replace(":\n", ": \t\n"),
    "preamble": f"Any text, even\n\\1-grams:\nor \\data\\ within a line\n\n{ARPA}and more after it\n",
    "no blank lines or last newline": ARPA.replace("\n\n", "\n").strip(),
    "infinity": ARPA.replace("-99", "-inf").replace("-1\t", "-1.#INF\t"),
    "a back-off that is never taken": ARPA.replace("-1\t</s>", "-1\t</s>\t99.999"),
    "exponents": ARPA.replace("-0.125", "-1.25E-01"),
    "an empty order": ARPA.replace("2=2", "2=2\nngram 3=0").replace("\\end", "\\3-grams:\n\n\\end"),
    "sentences in a row": ARPA.replace("2=2", "2=4").replace("\n\n\\end", "\n-1 <s> <s>\n-1 </s> <s>\n\\end"),
}


def log_probability(grammar):
    a, b, backoff = (LANG.words[word] for word in ("a", "β", "#0"))
    loops = [Arc(state, state, backoff, backoff) for state in range(3)]
    sentence = make_fst([Arc(0, 1, a, a), Arc(1, 2, b, b), *loops], {2: 0})
    best = kaldifst.shortest_path(compose(sentence, grammar), n=1)
    return -kaldifst.get_linear_symbol_sequence(best)[3].value / math.log(10)


def grammar_of(text):
    Path("lm").write_text(text)
    return arpa_grammar(LANG, "lm")


@pytest.mark.parametrize("form", FORMS)
def test_forms_that_kaldi_takes(workdir, caplog, form):
    assert log_probability(grammar_of(FORMS[form])) == pytest.approx(LOG_PROBABILITY)
    assert not caplog.text


@pytest.mark.parametrize("form", FORMS)
def test_kaldi_reads_them_alike(workdir, kaldi_root, form):
    LANG.save(workdir)
    Path("lm").write_text(FORMS[form])
    shell(
        kaldi_root / "src/lmbin/arpa2fst", "--disambig-symbol=#0", "--read-symbol-table=words.txt", "lm", "G"
    )
    assert log_probability(read_fst("G")) == pytest.approx(LOG_PROBABILITY)


def test_gzip_and_dos_line_ends(workdir):
    Path("lm.gz").write_bytes(gzip.compress(ARPA.replace("\n", "\r\n").encode()))
    assert log_probability(arpa_grammar(LANG, "lm.gz")) == pytest.approx(LOG_PROBABILITY)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (
            ARPA.replace("1=4", "1=5").replace("-1\t", "-1 zebra\n-1\t"),
            "lacks are left out (1, such as 'zebra')",
        ),
        (ARPA.replace("β", "a"), "can never be recognised (1, such as 'β')"),
        (ARPA.replace("<s> a", "a <s>"), "are left out (1, such as 'a <s>')"),
        (ARPA.replace("2=2", "2=3"), "has 2 2-grams, where its header says 3"),
        (ARPA.replace("ngram 1", "made today\nngram 1"), "lm:2: 'made today' is no count"),
    ],
    ids=range(5),
)
def test_nothing_is_lost_in_silence(workdir, caplog, text, warning):
    grammar_of(text)
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ARPA[:-8], "cut off before"),
        (ARPA.replace("-0.75", "nan"), "lm:9: .* 'nan' is not the logarithm"),
        (ARPA.replace("<s> a", "a"), "lm:12: .* expected a log probability, 2 word"),
        (ARPA.replace("\\2-", "\\3-"), "lm:11: .* expected .2-grams"),
        (ARPA.replace("</s>", "</S>"), "it lacks </s>"),
        (ARPA.replace("\ta", "\tA").replace(" a", " A").replace("β", "B"), "differ in case"),
    ],
    ids=range(6),
)
def test_a_bad_model_is_named_by_its_line(workdir, text, message):
    with pytest.raises(InputError, match=message):
        grammar_of(text)
