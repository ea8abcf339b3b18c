"""Reading Kaldi tables: archives, and scripts that point at files, commands or offsets into archives."""

import logging
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from io import BufferedReader
from typing import Generic, TypeVar

import numpy as np

from kaldi_plugins.arrays import Floats, Ints, require_finite
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.audio.recording import Recording, open_recording, read_archived_recording
from kaldi_plugins.io.encodings import decode_text, narrowed
from kaldi_plugins.io.gzipped import open_unzipped
from kaldi_plugins.io.kaldi import values
from kaldi_plugins.io.kaldi.specifiers import ReadSpecifier, parse_rspecifier
from kaldi_plugins.io.limits import MAX_KEY_BYTES
from kaldi_plugins.io.protection import note_read, protect
from kaldi_plugins.io.streams import FileName, open_input, refuse_gzip, refuse_whole_archive, split_offset
from kaldi_plugins.io.text import Line, read_keyed_lines

T = TypeVar("T")
ValueReader = Callable[[BufferedReader], T]
EntryOpener = Callable[[str], AbstractContextManager[T]]

_log = logging.getLogger(__name__)
_RANGE = re.compile(r"(.+)\[([0-9:, ]*)\]")
# Kaldi lets a row range run this far past the end, since segment times round differently from frames.
_ROW_OVERSHOOT = 3


class Unread(ABC, Generic[T]):
    """An entry of a table, to be read by the process that works on it. Its errors name the entry."""

    @abstractmethod
    def read(self) -> T: ...


def read_matrices(rspecifier: str) -> Iterator[tuple[str, Floats]]:
    """Each key and matrix of a table, in order. The matrices are finite, and may differ in shape."""
    return _read_matrices(rspecifier, bool)


def read_features(rspecifier: str, *, wanted: Callable[[str], bool] = bool) -> Iterator[tuple[str, Floats]]:
    """Like ``read_matrices``, but float32, all of one dimension, and only those whose key is ``wanted``."""
    return _same_dimension(_read_matrices(rspecifier, wanted), rspecifier)


def read_foreign_features(rspecifier: str, read: ValueReader[Floats]) -> Iterator[tuple[str, Floats]]:
    """An ark or scp of another toolkit's files, which ``read`` parses."""
    table = _read_table(rspecifier, read, lambda name: nullcontext(read_foreign_value(name, read)))
    return _same_dimension(table, rspecifier)


def read_foreign_value(name: FileName, read: ValueReader[T]) -> T:
    with open_input(name) as stream, blame(str(name)):
        return read(stream)


def read_vectors(rspecifier: str) -> Iterator[tuple[str, Floats]]:
    return _read_table(rspecifier, values.read_vector, _open_vector)


def read_int_vectors(rspecifier: str) -> Iterator[tuple[str, Ints]]:
    return _read_table(rspecifier, values.read_int_vector)


def read_recordings(rspecifier: str, wanted: Callable[[str], bool] = bool) -> Iterator[tuple[str, Recording]]:
    """Each recording whose key is ``wanted``. It stays open until the next is asked for."""
    protect(parse_rspecifier(rspecifier).name)
    return _read_table(rspecifier, read_archived_recording, open_recording, wanted)


def read_float_map(rspecifier: str) -> dict[str, float]:
    """A table such as ``ark:spk2warp``."""
    return dict(_read_table(rspecifier, values.read_float))


def read_token_map(rspecifier: str) -> dict[str, list[str]]:
    """A table such as ``ark:spk2utt`` or ``ark:text``."""
    specifier = parse_rspecifier(rspecifier)
    if specifier.is_script:
        return dict(_read_table(rspecifier, values.read_tokens))
    return {key: line.fields() for key, line in read_keyed_lines(specifier.name)}


def read_values(rspecifier: str, read: ValueReader[T]) -> Iterator[tuple[str, T]]:
    """A table of any other kind of value."""
    return _read_table(rspecifier, read)


def read_gzipped_archive(name: FileName, read: ValueReader[T]) -> Iterator[tuple[str, T]]:
    """Gzipped or not."""
    return _read_archive(ReadSpecifier(str(name), is_script=False, permissive=False), read, unzip=True)


def read_value(name: FileName, read: ValueReader[T]) -> T:
    """The one value in a file, or at an offset into an archive."""
    with open_input(name) as stream, blame(str(name)):
        if split_offset(name)[1] is not None:
            return read(stream)
        refuse_gzip(stream)
        stream = narrowed(stream)
        refuse_whole_archive(stream.peek(256))
        return read(stream)


def read_script(name: str) -> Iterator[tuple[str, Line]]:
    """Each key of an scp, and where its value is."""
    for key, line in read_keyed_lines(name):
        if not line.text:
            raise InputError(f"{line.place}: the key '{key}' has no file after it")
        yield key, line


@contextmanager
def skip_if_permitted(specifier: ReadSpecifier, consequence: str = "skipped") -> Iterator[None]:
    """Under the option ``p``, an InputError only ends this block, with a warning."""
    try:
        yield
    except InputError as error:
        if not specifier.permissive:
            raise
        _log.warning("%s; %s", error, consequence, extra={"skipped": True})


def _read_matrices(rspecifier: str, wanted: Callable[[str], bool]) -> Iterator[tuple[str, Floats]]:
    specifier = parse_rspecifier(rspecifier)
    note_read(specifier.name, features=True)
    if specifier.htk is None:
        return _read_table(rspecifier, values.read_matrix, _open_matrix, wanted)
    return _read_htk_files(specifier, wanted)


def _read_htk_files(specifier: ReadSpecifier, wanted: Callable[[str], bool]) -> Iterator[tuple[str, Floats]]:
    from kaldi_plugins.io.htk.tables import HtkForm, read_htk_script

    kind = HtkForm.parse(specifier.htk or ()).kind
    for entry in read_htk_script(specifier.name):
        if wanted(entry.key):
            with skip_if_permitted(specifier), blame(entry.place):
                yield entry.key, entry.read(kind)


def _read_table(
    rspecifier: str,
    read: ValueReader[T],
    open_entry: EntryOpener[T] | None = None,
    wanted: Callable[[str], bool] = bool,
) -> Iterator[tuple[str, T]]:
    @contextmanager
    def open_value(name: str) -> Iterator[T]:
        yield read_value(name, read)

    specifier = parse_rspecifier(rspecifier)
    if specifier.htk is not None:
        raise InputError(f"'{rspecifier}': htk: is only for features; give ark: or scp:")
    if specifier.is_script:
        return _read_script(specifier, open_entry or open_value, wanted)
    return ((key, value) for key, value in _read_archive(specifier, read) if wanted(key))


def _read_script(
    specifier: ReadSpecifier, open_entry: EntryOpener[T], wanted: Callable[[str], bool]
) -> Iterator[tuple[str, T]]:
    for key, line in read_script(specifier.name):
        if wanted(key):
            with skip_if_permitted(specifier), blame(f"{line.place}: {key}"), open_entry(line.text) as value:
                yield key, value


def _read_archive(
    specifier: ReadSpecifier, read: ValueReader[T], *, unzip: bool = False
) -> Iterator[tuple[str, T]]:
    seen: set[str] = set()
    with (
        skip_if_permitted(specifier, "the rest of the archive is skipped"),
        (open_unzipped if unzip else open_input)(specifier.name) as source,
        blame("standard input" if specifier.name == "-" else specifier.name),
    ):
        refuse_gzip(source)
        stream = narrowed(source)
        while (key := _read_key(stream)) is not None:
            if key in seen:
                raise InputError(f"duplicate key '{key}'")
            seen.add(key)
            with blame(key):
                value = read(stream)
            yield key, value


def _read_key(stream: BufferedReader) -> str | None:
    while stream.peek(1)[:1].isspace():
        stream.read(1)
    key = b""
    while len(key) <= MAX_KEY_BYTES and (ahead := stream.peek(1)):
        end = re.search(rb"[\s\0]", ahead)
        key += stream.read(end.start() if end else len(ahead))
        if end:
            break
    separator = stream.peek(1)[:1]
    if not key and not separator:
        return None
    if key == b"[" or (not key and stream.peek(2).startswith(b"\0B")):
        raise InputError("it holds a bare matrix with no key, so it is not an archive; list it in an scp")
    if key.startswith((b"RIFF", b"NIST_1A", b"fLaC")) and (separator == b"\0" or key == b"NIST_1A"):
        raise InputError("it is one audio file, not an archive; list it in an scp")
    if len(key) > MAX_KEY_BYTES or separator == b"\0":
        raise InputError("found binary data where a key should be; it is not an archive, or is damaged")
    if not separator:
        raise InputError(f"it is truncated after '{decode_text(key)}'")
    if separator in b" \t":
        stream.read(1)
    return decode_text(key).lstrip("\ufeff")


@contextmanager
def _open_matrix(name: str) -> Iterator[Floats]:
    match = _RANGE.fullmatch(name)
    note_read(match[1] if match else name, features=True)
    if not match:
        yield read_value(name, values.read_matrix)
        return
    matrix = read_value(match[1], values.read_matrix)
    rows, _, columns = match[2].partition(",")
    yield matrix[_slice(rows, "row", len(matrix)), _slice(columns or ":", "column", matrix.shape[1])]


@contextmanager
def _open_vector(name: str) -> Iterator[Floats]:
    match = _RANGE.fullmatch(name)
    vector = read_value(match[1] if match else name, values.read_vector)
    yield vector[_slice(match[2], "row", len(vector))] if match else vector


def _slice(text: str, axis: str, size: int) -> slice:
    if text == ":":
        return slice(None)
    match = re.fullmatch(r" *([0-9]{1,10}) *: *([0-9]{1,10}) *", text)
    if not match:
        raise InputError(f"the {axis} range '{text}' should be FIRST:LAST, both inclusive")
    first, last = int(match[1]), int(match[2])
    if first > last or first >= size or last >= size + (_ROW_OVERSHOOT if axis == "row" else 0):
        raise InputError(f"the {axis} range {text} does not fit the matrix's {size} {axis}s")
    return slice(first, last + 1)


def _same_dimension(table: Iterator[tuple[str, Floats]], name: str) -> Iterator[tuple[str, Floats]]:
    first: tuple[str, int] | None = None
    for key, matrix in table:
        if matrix.size:
            first = first or (key, matrix.shape[1])
            if matrix.shape[1] != first[1]:
                raise InputError(
                    f"{name}: the dimension changes from {first[1]} ({first[0]}) to {matrix.shape[1]} ({key})"
                )
        if matrix.dtype != np.float32:
            with np.errstate(over="ignore"), blame(f"{name}: {key}, in single precision"):
                matrix = matrix.astype(np.float32)
                require_finite(matrix)
        yield key, matrix
