"""Text files of one record a line, in whatever encoding and line ending they were saved with."""

import logging
import re
from collections.abc import Iterable, Iterator, Mapping
from io import BufferedReader
from pathlib import Path
from typing import NamedTuple

from kaldi_plugins.errors import InputError, OutputError, blame
from kaldi_plugins.io.encodings import decode_text, narrowed
from kaldi_plugins.io.gzipped import open_unzipped
from kaldi_plugins.io.streams import FileName, open_input, open_output, refuse_gzip
from kaldi_plugins.options import decimal_comma_hint, is_number

# As in Kaldi, only ASCII white space parts fields: str.split() would also cut keys at U+00A0 or U+3000.
WHITE_SPACE = " \t\r\n\v\f"
_DOS_END_OF_FILE = "\x1a"
_SEPARATOR = re.compile(f"[{WHITE_SPACE}]+")
_log = logging.getLogger(__name__)


class Line(NamedTuple):
    place: str
    """``file:number``, for messages."""
    text: str

    def fields(self, maxsplit: int = 0) -> list[str]:
        return split_fields(self.text, maxsplit)


def split_fields(text: str, maxsplit: int = 0) -> list[str]:
    text = text.strip(WHITE_SPACE)
    return _SEPARATOR.split(text, maxsplit) if text else []


def read_lines(name: FileName, *, keep_blank: bool = False, unzip: bool = False) -> Iterator[Line]:
    """The lines of a file, trimmed. It may be UTF-8, UTF-16 or Latin-1, and is read as it is consumed."""
    for place, untrimmed in read_untrimmed_lines(name, unzip=unzip):
        if (text := untrimmed.strip(WHITE_SPACE)) or keep_blank:
            yield Line(place, text)


def read_untrimmed_lines(name: FileName, *, unzip: bool = False) -> Iterator[Line]:
    with (open_unzipped if unzip else open_input)(name) as stream:
        for number, text in enumerate(_decoded_lines(stream, name), 1):
            if "\0" in text:
                raise InputError(f"{name}:{number}: this is binary data, where text was expected")
            yield Line(f"{name}:{number}", text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE))


def read_keyed_lines(name: FileName) -> Iterator[tuple[str, Line]]:
    """Each line's first field, which must be unique, and the rest of the line."""
    seen: set[str] = set()
    for line in read_lines(name):
        key, *rest = line.fields(1)
        if key in seen:
            raise InputError(f"{line.place}: duplicate key '{key}'")
        seen.add(key)
        yield key, Line(line.place, "".join(rest))


def read_map(name: FileName) -> dict[str, str]:
    """A file such as ``utt2spk`` or ``text``: each key with the rest of its line."""
    return {key: line.text for key, line in read_keyed_lines(name)}


def read_map_verbatim(path: Path) -> dict[str, str]:
    """Like ``read_map``, but ``write_map`` gives each value its bytes back, whatever their code page."""
    entries = read_map(path)
    if not all(map(str.isascii, entries.values())):
        with open_input(path) as stream:
            for fields in (line.strip().split(None, 1) for line in narrowed(stream).read().splitlines()):
                if len(fields) == 2 and (key := decode_text(fields[0])) in entries:
                    entries[key] = fields[1].decode(errors="surrogateescape")
    return entries


def read_transcripts(name: FileName) -> dict[str, list[str]]:
    return {key: line.fields() for key, line in read_keyed_lines(name)}


def write_lines(name: FileName, lines: Iterable[str]) -> None:
    with open_output(name) as stream:
        for line in lines:
            stream.write(f"{line}\n".encode(errors="surrogateescape"))


def write_map(name: FileName, values: Mapping[str, object]) -> None:
    """Write ``key value`` lines in C order, which for UTF-8 is the order of the code points."""
    for key, value in values.items():
        if re.search(r"[\r\n]", line := f"{key} {value}"):
            raise OutputError(f"cannot write '{name}': its entry '{line}' holds a line break")
    write_lines(name, (f"{key} {values[key]}".rstrip(" ") for key in sorted(values)))


def printable(text: str) -> str:
    """A name for the eye, on one line: bytes that are not UTF-8 as Latin-1, control characters escaped."""
    text = decode_text(text.encode(errors="surrogateescape"))
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]", lambda match: ascii(match[0])[1:-1], text)


def cell(text: str) -> str:
    """For CSV and TSV: printable, and after an apostrophe if a spreadsheet would take it for a formula."""
    text = printable(text)
    is_formula = text.lstrip(' "').startswith(("=", "+", "-", "@")) and text != "-" and not is_number(text)
    return f"'{text}" if is_formula else text


def parse_float(text: str) -> float:
    if not is_number(text):
        raise InputError(f"'{text}' is not a number{decimal_comma_hint(text)}")
    return float(text)


def parse_int(text: str) -> int:
    if not is_number(text, int):
        raise InputError(f"'{text}' is not an integer")
    return int(text)


def _doubt(line: bytes, text: str) -> str | None:
    if b"\0" in line:  # which is an error
        return None
    if text.encode() != line:  # no byte says which code page it is, and any other would be misread
        return "is not UTF-8; read as Latin-1"
    return "has no-break spaces, which do not part fields" if "\xa0" in text else None


def _decoded_lines(stream: BufferedReader, name: FileName) -> Iterator[str]:
    with blame(str(name)):
        stream = narrowed(stream)
        refuse_gzip(stream)
    warned = False
    for chunk in stream:
        for line in chunk.splitlines():  # also parts lines at a bare CR
            text = decode_text(line)
            if not warned and not line.isascii() and (doubt := _doubt(line, text)):
                _log.warning("%s %s, as in '%s'", name, doubt, text[:60])
                warned = True
            yield text
