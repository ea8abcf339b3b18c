"""Grammars, Kaldi's G: a loop over all words, or an ARPA language model."""

import math
import subprocess
import sys
import tempfile
from pathlib import Path

from kaldi_plugins.asr.fst import Arc, Fst, labels_of, make_fst, read_fst
from kaldi_plugins.asr.lang import BACKOFF, Lang
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.text import read_lines, write_lines

# kaldilm aborts the process on a malformed model, so it gets a process of its own.
_ARPA_TO_FST = f"""
import sys, kaldilm
kaldilm.arpa2fst(sys.argv[1], sys.argv[3], disambig_symbol="{BACKOFF}", read_symbol_table=sys.argv[2])
"""


def loop_grammar(lang: Lang) -> Fst:
    """One word or more, each as likely as any other."""
    words = [word for word in lang.pronunciations if lang.word_names[word] != lang.oov_word]
    cost = math.log(len(words))
    return make_fst((Arc(state, 1, word, word, cost) for state in (0, 1) for word in words), {1: 0.0})


def arpa_grammar(lang: Lang, arpa: FileName) -> Fst:
    """N-grams with a word that the lexicon lacks are left out, as in Kaldi."""
    with tempfile.TemporaryDirectory() as scratch:
        model, words, output = (Path(scratch, name) for name in ("lm.arpa", "words.txt", "G.fst"))
        write_lines(model, (line.text for line in read_lines(arpa, keep_blank=True)))
        write_lines(words, (f"{word} {index}" for word, index in lang.words.items()))
        result = subprocess.run(
            [sys.executable, "-c", _ARPA_TO_FST, model, words, output], capture_output=True
        )
        if result.returncode:
            complaint = [line for line in result.stderr.decode(errors="replace").splitlines() if line.strip()]
            raise InputError(f"{arpa}: it is not a valid ARPA model: {' '.join(complaint[-1:]).strip()}")
        grammar = read_fst(output)
    if not labels_of(grammar)[1]:
        raise InputError(f"{arpa}: none of its words is in the lexicon; do they differ in case?")
    return grammar
