"""Grammars, Kaldi's G: a loop over all words, or an ARPA language model."""

import logging
import math
import subprocess
import sys
import tempfile
from pathlib import Path

from kaldi_plugins.asr.arpa import Ngram, arpa_lines, read_arpa
from kaldi_plugins.asr.fst import Arc, Fst, make_fst, read_fst
from kaldi_plugins.asr.lang import Lang
from kaldi_plugins.asr.lexicon import BACKOFF
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.text import write_lines

_START, _END = "<s>", "</s>"
# kaldilm aborts the process on a malformed model, so it gets a process of its own.
_ARPA_TO_FST = f"""
import sys, kaldilm
kaldilm.arpa2fst(sys.argv[1], sys.argv[3], disambig_symbol="{BACKOFF}", read_symbol_table=sys.argv[2])
"""
_log = logging.getLogger(__name__)


def loop_grammar(lang: Lang) -> Fst:
    """One word or more, each as likely as any other."""
    words = [word for word in lang.pronunciations if lang.word_names[word] != lang.oov_word]
    cost = math.log(len(words))
    return make_fst((Arc(state, 1, word, word, cost) for state in (0, 1) for word in words), {1: 0.0})


def arpa_grammar(lang: Lang, arpa: FileName) -> Fst:
    """N-grams with a word that the lexicon lacks are left out, as in Kaldi."""
    orders = _usable_ngrams(lang, read_arpa(arpa), arpa)
    with tempfile.TemporaryDirectory() as scratch:
        model, words, output = (Path(scratch, name) for name in ("lm.arpa", "words.txt", "G.fst"))
        write_lines(model, arpa_lines(orders))
        write_lines(words, (f"{word} {index}" for word, index in lang.words.items()))
        result = subprocess.run(
            [sys.executable, "-c", _ARPA_TO_FST, model, words, output], capture_output=True
        )
        if result.returncode:
            complaint = [line for line in result.stderr.decode(errors="replace").splitlines() if line.strip()]
            raise InputError(f"{arpa}: kaldilm cannot compile it: {' '.join(complaint[-1:]).strip()}")
        return read_fst(output)


def _usable_ngrams(lang: Lang, orders: list[list[Ngram]], arpa: FileName) -> list[list[Ngram]]:
    """Those that Kaldi would compile, with a warning for all that is lost on either side."""
    known = {lang.word_names[word] for word in lang.pronunciations} | {_START, _END}
    unknown, stranded, usable = set(), set(), []
    histories: set[tuple[str, ...]] = {()}
    for ngrams in orders:
        kept = []
        for ngram in ngrams:
            if not known.issuperset(words := ngram.words):
                unknown.update(set(words) - known)
            elif words[:-1] in histories and _START not in words[1:] and _END not in words[:-1]:
                kept.append(ngram)
            elif not {_START, _END}.issuperset(words):
                stranded.add(" ".join(words))
        usable.append(kept)
        histories = {ngram.words for ngram in kept}
    predicted = {ngram.words[-1] for ngrams in usable for ngram in ngrams}
    if not predicted - {_START, _END}:
        raise InputError(f"{arpa}: none of its words is in the lexicon; do they differ in case?")
    if missing := {_START, _END} - predicted:
        raise InputError(f"{arpa}: it lacks {max(missing)}; sentences must lie between {_START} and {_END}")
    for lost, what in (
        (unknown, "words that the lexicon lacks are left out"),
        (known - predicted - {lang.oov_word}, "words of the lexicon that it lacks can never be recognised"),
        (stranded, f"n-grams whose history is no n-gram, or that span {_END}, are left out"),
    ):
        if lost:
            _log.warning("%s: %s (%d, such as '%s')", arpa, what, len(lost), min(lost))
    return usable
