"""Text normalisation, so that two ways to write the same words count as no error."""

import functools
import logging
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from typing import Literal

from kaldi_plugins.asr.scoring import score_transcripts, total_errors

Normalisation = Literal["none", "basic", "english"]
Transcripts = Mapping[str, Sequence[str]]

_TAG = re.compile(r"<[^<>\s]*>|\[[^\[\]]*\]")  # <unk>, [noise]
_LOOSE_APOSTROPHE = re.compile(r"(?<!\w)'|'(?!\w)")
_APOSTROPHES = str.maketrans("\u2019\u02bc", "''")
_ENDS_A_CLAUSE, _DIGIT, _FOREIGN_LETTER = (
    re.compile(form) for form in (r"\w\w[.,?!]$", r"\d", r"[^\W\x00-\x7f]")
)
_RARE = 0.005  # of the words
_log = logging.getLogger(__name__)


def normalised(transcripts: Transcripts, method: Normalisation) -> Transcripts:
    """``basic`` drops case, punctuation and tags in any language. ``english`` is Whisper's normaliser."""
    if method == "none":
        return transcripts
    normalise = _basic if method == "basic" else _english()
    return {
        key: normalise(" ".join(words).translate(_APOSTROPHES)).split() for key, words in transcripts.items()
    }


def wer_if_spelling_dominates(references: Transcripts, hypotheses: Transcripts) -> float | None:
    """The WER without case and punctuation, if those explain most of the errors."""
    raw, plain = (
        total_errors(score_transcripts(normalised(references, way), normalised(hypotheses, way)).values())
        for way in ("none", "basic")
    )
    return plain.wer if plain.words and plain.errors < raw.errors / 2 else None


def suitable_normalisation(
    references: Transcripts, hypotheses: Transcripts, language: str | None
) -> Normalisation:
    """The least that makes the two write alike: none where both follow one lexicon, as in a Kaldi recipe."""
    said, heard = ([word for words in each.values() for word in words] for each in (references, hypotheses))

    def have(pattern: re.Pattern[str], words: list[str]) -> bool:
        return sum(pattern.search(word) is not None for word in words) > _RARE * len(words)

    if have(_ENDS_A_CLAUSE, said) or have(_ENDS_A_CLAUSE, heard) or have(_DIGIT, said) != have(_DIGIT, heard):
        if language not in (None, "en") or have(_FOREIGN_LETTER, said):
            return "basic"
        if find_spec("whisper_normalizer"):
            return "english"
        _log.warning("numbers may be written in two ways; install kaldi-plugins with its normalise extra")
        return "basic"
    vocabulary = set(said)
    folded = set(map(_basic, vocabulary))
    respelt = sum(word not in vocabulary and _basic(word) in folded for word in heard)
    return "basic" if respelt > _RARE * len(heard) or any(map(_TAG.fullmatch, vocabulary)) else "none"


def _basic(text: str) -> str:
    text = _TAG.sub(" ", unicodedata.normalize("NFKC", text).casefold())
    spaced = "".join(" " if c != "'" and unicodedata.category(c).startswith("P") else c for c in text)
    return _LOOSE_APOSTROPHE.sub(" ", spaced).strip()


@functools.cache
def _english() -> Callable[[str], str]:
    from whisper_normalizer.english import EnglishTextNormalizer

    return EnglishTextNormalizer()
