"""Pronunciation lexicons as they are published: Kaldi's three forms, CMUdict, Sphinx, HTK, TIMIT and MFA."""

import logging
import re
from collections import Counter
from collections.abc import Container, Sequence
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple, TypeAlias

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.text import Line, read_lines, split_fields
from kaldi_plugins.options import decimal_comma_hint, is_number

EPSILON, BACKOFF = "<eps>", "#0"
NON_WORDS = (EPSILON, BACKOFF, "<s>", "</s>")
_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_log = logging.getLogger(__name__)


class Pronunciation(NamedTuple):
    word: str
    phones: Sequence[str]
    probability: float = 1.0


Lexicon: TypeAlias = Sequence[Pronunciation | tuple[str, Sequence[str]]]


class _Entry(NamedTuple):
    line: Line
    word: str
    fields: list[str]
    """Those after the word, up to any remark."""
    remark: list[str]


def read_lexicon(name: FileName, whole_words: Container[str] = ()) -> list[Pronunciation]:
    """``WORD(2)`` is a variant of ``WORD``, unless it is one of the ``whole_words``."""
    entries = _entries(name)
    columns, lexicon = _numeric_columns([entry.fields for entry in entries]), []
    for line, word, fields, _ in entries:
        with blame(line.place):
            numbers, phones = _split_numbers(fields, columns)
            if not phones:
                raise InputError(f"the word '{word}' has no phones")
            word = word if word in whole_words else _VARIANT.sub("", word)
            if word in NON_WORDS or EPSILON in phones:
                raise InputError(f"{', '.join(NON_WORDS)} are reserved; leave them out")
            if number := next((p for p in phones if p != word and (_is_decimal(p) or _has_comma(p))), None):
                raise InputError(f"the number '{number}' stands among the phones{decimal_comma_hint(number)}")
            if numbers and not 0 < float(numbers[0]) <= 1:
                raise InputError(f"'{numbers[0]}' is neither a phone nor a probability above 0 and up to 1")
        lexicon.append(Pronunciation(word, phones, float(numbers[0]) if numbers else 1.0))
    if not lexicon:
        raise InputError(f"{name}: the lexicon is empty")
    if columns > 1:
        _log.warning("%s: only the first number of a line is used, as the pronunciation's probability", name)
    _warn_of_ambiguities(entries)
    return lexicon


def _entries(name: FileName) -> list[_Entry]:
    entries = []
    for line in read_lines(name, unzip=True):
        word, *rest = line.fields()
        if not word.startswith(";;"):
            fields = list(takewhile(lambda field: not field.startswith("#"), rest))
            has_output_symbol = len(fields) > 1 and re.fullmatch(r"\[.*\]", fields[0])  # HTK's
            pron = _without_slashes(fields[bool(has_output_symbol) :])
            entries.append(_Entry(line, word, pron, rest[len(fields) :]))
    # A line that starts with # or ; alone is a comment, unless it has the phones of other words.
    phones = {field for entry in entries if entry.word.strip("#;") for field in entry.fields}
    return [
        entry
        for entry in entries
        if entry.word.strip("#;")
        or (entry.fields and all(field in phones or _is_decimal(field) for field in entry.fields))
    ]


def _without_slashes(fields: list[str]) -> list[str]:
    """TIMIT's and many IPA lexicons write ``/w ah n/``."""
    is_held = fields and fields[0].startswith("/") and fields[-1].endswith("/")
    return (is_held and split_fields(" ".join(fields)[1:-1])) or fields


def _numeric_columns(rows: Sequence[list[str]]) -> int:
    """How many fields after a word can be numbers. Phones may be digits too, as in SAMPA."""
    runs = [list(takewhile(is_number, row[:-1])) for row in rows]
    count = max((at for run in runs for at, field in enumerate(run, 1) if _is_decimal(field)), default=0)
    has_named_phones = not all(is_number(field) for row in rows for field in row)
    while runs and all(len(run) > count and (has_named_phones or run[count] == "1") for run in runs):
        count += 1
    return count


def _split_numbers(fields: list[str], columns: int) -> tuple[list[str], list[str]]:
    """Lines may have fewer numbers than others, as in MFA's dictionaries."""
    numbers = list(takewhile(is_number, fields[:columns]))
    if len(numbers) < columns:
        numbers = list(takewhile(lambda field: _is_decimal(field) or field == "1", numbers))
    return numbers, fields[len(numbers) :]


def _warn_of_ambiguities(entries: Sequence[_Entry]) -> None:
    """Once for each way in which a line may have been meant otherwise."""
    uses, ambiguities = Counter(field for entry in entries for field in set(entry.fields)), {}
    for line, word, fields, remark in reversed(entries):
        head = split_fields(line.text.partition("\t")[0])
        if word.startswith(("#", ";")) and any(uses[field] == 1 for field in fields):
            ambiguities["is read as a word; a comment starts with '# ' or ';;'"] = line
        elif remark[1:] and all(uses[field] for field in remark[1:]):
            ambiguities["is read as ending in a comment; # cannot be a phone"] = line
        elif "\t" in line.text and head[1:] and not is_number(head[1]) and not head[1].startswith("["):
            ambiguities["is read as a word that ends at the first space; join the parts of a word with _"] = (
                line
            )
        elif "[" in line.text and line.fields()[1].startswith("[") and line.fields()[1] != fields[0]:
            ambiguities["has an output symbol in brackets, which is passed over"] = line
    for reading, line in ambiguities.items():
        _log.warning("%s: '%s' %s", line.place, " ".join(line.fields()), reading)


@lru_cache(1024)  # a large lexicon asks a million times about a few phones
def _is_decimal(field: str) -> bool:
    """Not ``5.``, which is a syllable's last phone in some lexicons."""
    return is_number(field) and not field.rstrip(".").lstrip("+-").isdigit()


@lru_cache(1024)
def _has_comma(field: str) -> bool:
    return bool(decimal_comma_hint(field))
