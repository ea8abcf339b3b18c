"""Every kind of directory that Kaldi's prepare_lang.sh and mkgraph.sh make gives word times."""

import shutil
from pathlib import Path

import pytest

from kaldi_plugins.asr.lang import Lang
from kaldi_plugins.asr.transitions import PhoneSpan
from kaldi_plugins.asr.word_times import word_spans
from kaldi_plugins.cli.launch import run

from support import shell


@pytest.fixture(scope="module")
def plain(kaldi_reference, tmp_path_factory):
    """The SAT system, a confidence model of it, and the CTM that its whole graph directory gives."""
    sat, folder = kaldi_reference / "an4-sat", tmp_path_factory.mktemp("plain")
    parts, model = [str(sat), str(sat / "graph"), str(sat / "decode")], str(folder / "c.npz")
    assert run(["train-lattice-confidence", *parts, f"ark:{kaldi_reference}/an4-test.text", model]) == 0
    assert run(["apply-lattice-confidence", model, *parts, str(folder / "ctm")]) == 0
    return sat, model, (folder / "ctm").read_text()


UNK_FST = """
sed -i '/^<UNK> /d; /^RUBOUT /d' phones/align_lexicon.txt
echo 'RUBOUT RUBOUT #1 #2 #3' >>phones/align_lexicon.txt
"""
CHANGES = {
    "unk-fst": UNK_FST,
    "unk-fst without word boundaries": f"{UNK_FST} rm phones/word_boundary.*",
    "no lexicon": "rm phones/align_lexicon.*",
    "as in Vosk": "mv phones/word_boundary.int .; rm phones.txt phones/*; mv word_boundary.int phones",
}


@pytest.mark.parametrize("kind", CHANGES)
def test_words_keep_their_times(kind, plain, cli, workdir):
    sat, model, expected = plain
    shutil.copytree(sat / "graph", "graph")
    shell("bash", "-e", "-c", f"chmod -R u+w graph; cd graph; {CHANGES[kind]}")
    cli("apply-lattice-confidence", model, sat, "graph", sat / "decode", "ctm")
    found, expected = (
        [line.split()[:5] for line in ctm.splitlines()] for ctm in (Path("ctm").read_text(), expected)
    )
    assert any(line[4] == "RUBOUT" for line in found)
    assert found == expected


@pytest.mark.parametrize(
    "options",
    [
        "--unk-fst unk.txt",
        "--unk-fst unk.txt --position-dependent-phones false",
        "--sil-prob 0 --share-silence-phones true",
        "nonterminals",
    ],
)
def test_what_prepare_lang_makes_is_read(options, kaldi_recipe):
    Path("dict").mkdir()
    Path("dict/lexicon.txt").write_text("<UNK> SIL\nBA b a\n")
    Path("dict/nonsilence_phones.txt").write_text("a\nb\n")
    for name in "silence_phones", "optional_silence":
        Path(f"dict/{name}.txt").write_text("SIL\n")
    b, a = ("b", "a") if "false" in options else ("b_B", "a_E")
    Path("unk.txt").write_text(f"0 1 {b} {b}\n1 2 {a} {a}\n2\n")
    if options == "nonterminals":
        options = ""
        Path("dict/nonterminals.txt").write_text("#nonterm:names\n")
    shell("bash", "-c", f". ./path.sh; utils/prepare_lang.sh {options} dict '<UNK>' tmp lang")

    lang = Lang.load(Path("lang"))
    first = "<UNK>" if "unk" in options else "BA"
    spans = [
        PhoneSpan(lang.phones[name], 5 * n, 5 * n + 5) for n, name in enumerate(["SIL", b, a, b, a, "SIL"])
    ]
    assert word_spans(lang, [lang.words[first], lang.words["BA"]], spans) == [(first, 5, 15), ("BA", 15, 25)]
