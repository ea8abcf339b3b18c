"""A stand-in for AN4 in synthetic voices: digits and a few commands."""

import math
from dataclasses import replace

from kaldi_plugins.augment.draws import seeded
from kaldi_plugins.corpora.an4 import RATE
from kaldi_plugins.corpora.espeak import synthesise_strings
from kaldi_plugins.corpora.speech import audio_of
from kaldi_plugins.corpora.studio import record
from kaldi_plugins.io import Waveform
from kaldi_plugins.io.kaldi.data_dir import Utterance

_PRONUNCIATIONS = {
    "EIGHT": "EY T",
    "ENTER": "EH N T ER",
    "ERASE": "IH R EY S",
    "FIVE": "F AY V",
    "FOUR": "F AO R",
    "GO": "G OW",
    "NINE": "N AY N",
    "NO": "N OW",
    "ONE": "W AH N",
    "REPEAT": "R IH P IY T",
    "SEVEN": "S EH V AH N",
    "SIX": "S IH K S",
    "START": "S T AA R T",
    "STOP": "S T AA P",
    "THREE": "TH R IY",
    "TWO": "T UW",
    "YES": "Y EH S",
    "ZERO": "Z IY R OW",
}
LEXICON = [(word, phones.split()) for word, phones in _PRONUNCIATIONS.items()]
_STRINGS = {"normal": {"train": 112, "dev": 16, "test": 36}, "tiny": {"train": 40, "dev": 4, "test": 6}}
_LENGTHS = (3, 4, 2, 5)


def synthetic_utterances(part: str, size: str) -> list[Utterance]:
    strings = synthesise_strings(part, list(_PRONUNCIATIONS), _LENGTHS, _STRINGS[size][part], RATE)
    return list(map(_recorded, strings))


def language_model() -> list[str]:
    """An ARPA model in which, as in AN4's, all words are equally likely."""
    words = ["</s>", *_PRONUNCIATIONS]
    unigrams = ["-99\t<s>", *(f"{-math.log10(len(words)):.4f}\t{word}" for word in words)]
    return ["\\data\\", f"ngram 1={len(unigrams)}", "", "\\1-grams:", *unigrams, "", "\\end\\"]


def _recorded(string: Utterance) -> Utterance:
    samples, _ = record(audio_of(string).samples, RATE, seeded("record", string.key))
    return replace(string, audio=Waveform(samples, RATE))
