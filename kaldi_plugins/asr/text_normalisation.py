"""Text normalisation, so that two ways to write the same words count as no error."""

import functools
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

from kaldi_plugins.asr.scoring import score_transcripts, total_errors

Normalisation = Literal["none", "basic", "english"]
Transcripts = Mapping[str, Sequence[str]]

_TAG = re.compile(r"<[^<>\s]*>|\[[^\[\]]*\]")  # <unk>, [noise]
_LOOSE_APOSTROPHE = re.compile(r"(?<!\w)'|'(?!\w)")
_APOSTROPHES = str.maketrans("\u2019\u02bc", "''")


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


def _basic(text: str) -> str:
    text = _TAG.sub(" ", unicodedata.normalize("NFKC", text).casefold())
    spaced = "".join(" " if c != "'" and unicodedata.category(c).startswith("P") else c for c in text)
    return _LOOSE_APOSTROPHE.sub(" ", spaced)


@functools.cache
def _english() -> Callable[[str], str]:
    from whisper_normalizer.english import EnglishTextNormalizer

    return EnglishTextNormalizer()
