"""The encodings that text and file names come in."""

import codecs
import os
import re
import unicodedata
from contextlib import suppress
from io import BufferedReader, BytesIO

from kaldi_plugins.errors import InputError

# Windows-1252 puts quotes, dashes and the euro sign where Latin-1 has control characters.
_WINDOWS_1252 = {code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(0x80, 0xA0)}
_LATIN_1 = {ord(character): code for code, character in _WINDOWS_1252.items()}
# By the byte-order mark, or else by the zero bytes of two ASCII characters.
_WIDE_STARTS = {
    "UTF-32-LE": rb"\xff\xfe\0\0",
    "UTF-32-BE": rb"\0\0\xfe\xff",
    "UTF-16-LE": rb"\xff\xfe|[^\0]\0[^\0]\0",
    "UTF-16-BE": rb"\xfe\xff|\0[^\0]\0[^\0]",
}


def decode_text(data: bytes) -> str:
    """Each word as UTF-8 if it is valid as that, and else as Latin-1: edited files mix the two."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        words = re.split(rb"(\s+)", data)
        return (
            "".join(map(decode_text, words)) if words[1:] else data.decode("latin-1").translate(_WINDOWS_1252)
        )


def narrowed(stream: BufferedReader) -> BufferedReader:
    """The stream after its byte-order mark, or a copy in UTF-8 if it is wide text or ends lines with CR."""
    head = stream.peek(4)
    if head.startswith(codecs.BOM_UTF8):
        stream.read(len(codecs.BOM_UTF8))
    encoding = next((name for name, start in _WIDE_STARTS.items() if re.match(start, head)), None)
    if not encoding and b"\r" in head[:-1] and b"\n" not in head and b"\0" not in head:
        return BufferedReader(BytesIO(re.sub(rb"\r\n?", b"\n", stream.read())))
    if not encoding:
        return stream
    try:
        text = stream.read().decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(
            f"it starts as {encoding}, but byte {error.start} is not; save it as UTF-8"
        ) from None
    return BufferedReader(BytesIO(text.lstrip("\ufeff").encode()))


def spelling_on_disk(path: str) -> str:
    """The path, or if only that exists, the same name in Latin-1 or with its accents composed otherwise."""
    if path.isascii():
        return path
    spellings = [path, unicodedata.normalize("NFC", path), unicodedata.normalize("NFD", path)]
    with suppress(UnicodeEncodeError):
        spellings.append(os.fsdecode(spellings[1].translate(_LATIN_1).encode("latin-1")))
    return next(filter(os.path.exists, spellings), path)
