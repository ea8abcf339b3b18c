"""The marks that sclite reads in the words of an STM or a CTM."""

import logging
import re
import string

from kaldi_plugins.asr.word_alignment import Phrase, Word
from kaldi_plugins.errors import InputError

_NULL = "@"
_LOWER_CASE = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)
_UPPER_CASE = str.maketrans(string.ascii_lowercase, string.ascii_uppercase)
_TAGS = re.compile(r"(?<!\\);.*")
_TOKEN_START = re.compile(r"\{|[^ ]+")
_MAX_DEPTH = 50
_log = logging.getLogger(__name__)


def fold_case(text: str) -> str:
    """sclite knows the cases of A to Z only."""
    return text.translate(_LOWER_CASE)


def upper_case(text: str) -> str:
    return text.translate(_UPPER_CASE)


def parse_word(token: str, optional_words: bool, place: int = -1) -> Word:
    """Without its tags after ``;``, its backslashes and a final ``*``."""
    text = fold_case(token if token.startswith("{") else _TAGS.sub("", token).replace("\\", ""))
    text = text[:1] + text[1:].removesuffix("*")
    if optional_words and text.startswith("(") and text.endswith(")"):
        return Word(text[1:-1], is_optional=True, place=place)
    return Word(text, is_null=text == _NULL, place=place)


def parse_reference(text: str, optional_words: bool, depth: int = 0) -> Phrase:
    """Words between spaces, and ``{ one / other words / @ }``, which may nest and needs no spaces."""
    phrase: list[Word | list[Phrase]] = []
    position = 0
    while token := _TOKEN_START.search(text, position):
        if token[0] != "{":
            phrase.append(parse_word(token[0], optional_words))
            position = token.end()
            continue
        choices, position = _alternatives(text, token.end())
        if position < 0:
            _log.warning("no brace closes '%s', so it is left out, as in sclite", text[token.start() :])
            break
        if not choices or depth > _MAX_DEPTH:
            fault = "nests too deeply" if choices else f"has no word; write {_NULL} for none"
            raise InputError(f"'{text[token.start() : position][:60]}' {fault}")
        phrase.append([parse_reference(choice, optional_words, depth + 1) for choice in choices])
    return phrase


def _alternatives(text: str, start: int) -> tuple[list[str], int]:
    """Those up to the brace that closes at this depth, and the position after it, or -1."""
    choices, depth = [], 0
    for mark in re.compile("[{/}]").finditer(text, start):
        if depth == 0 and mark[0] != "{":
            choices.append(text[start : mark.start()].strip(" "))
            start = mark.end()
            if mark[0] == "}":
                return list(filter(None, choices)), start
        depth += {"{": 1, "/": 0, "}": -1}[mark[0]]
    return [], -1
