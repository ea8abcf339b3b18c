"""Kaldi's extended file names: a path, ``-``, ``command |``, ``| command`` and ``path:offset``."""

import errno
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from typing import BinaryIO, TypeAlias, cast

from kaldi_plugins.errors import InputError, OutputError
from kaldi_plugins.io.atomic import atomic_file
from kaldi_plugins.io.commands import command_input, command_output
from kaldi_plugins.io.encodings import spelling_on_disk
from kaldi_plugins.io.protection import note_read, require_no_input

FileName: TypeAlias = str | os.PathLike[str]

_READ_CHUNK = 1 << 24


def is_input_pipe(name: FileName) -> bool:
    return isinstance(name, str) and name.rstrip().endswith("|")


def is_output_pipe(name: FileName) -> bool:
    return isinstance(name, str) and name.lstrip().startswith("|")


def split_offset(name: FileName) -> tuple[str, int | None]:
    """``("a.ark", 12)`` from ``a.ark:12``."""
    match = re.fullmatch(r"(.+):([0-9]{1,18})", name) if isinstance(name, str) else None
    return (match[1], int(match[2])) if match else (os.fspath(name), None)


@contextmanager
def open_input(name: FileName) -> Iterator[BufferedReader]:
    """Open an rxfilename. A ``Path`` is always a plain file; only a ``str`` can be a command or ``-``."""
    note_read(name)
    if name == "-":
        yield cast(BufferedReader, sys.stdin.buffer)
    elif is_input_pipe(name):
        with command_output(str(name)) as stream:
            yield stream
    else:
        with _open_file(*split_offset(name)) as stream:
            yield stream


@contextmanager
def open_output(name: FileName, *, is_index: bool = False) -> Iterator[BinaryIO]:
    """Open a wxfilename. A file appears whole when the block ends without an error, or not at all."""
    if name == "-":
        require_no_input(name)
        try:
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        except OSError as error:
            if is_full_disk(error) and stdout_can_fill():
                raise OutputError(f"cannot write to standard output: {error.strerror}") from None
            raise
    elif is_output_pipe(name):
        with command_input(str(name)) as stream:
            yield stream
    elif is_input_pipe(name):
        raise OutputError(f"cannot write to '{name}'; to write to a command, put the | before it")
    else:
        with atomic_file(os.fspath(name), is_index=is_index) as stream:
            yield stream


def read_exactly(stream: BinaryIO, size: int) -> bytes:
    if size > _READ_CHUNK:
        return bytes(read_buffer(stream, size))
    data = stream.read(max(size, 0))
    return data if len(data) >= size else bytes(read_buffer(stream, size, data))


def read_buffer(stream: BinaryIO, size: int, start: bytes = b"") -> bytearray:
    """Read in chunks, so that a header that lies about its size cannot make us allocate it."""
    data = bytearray(start)
    while len(data) < size:
        if not (chunk := stream.read(min(size - len(data), _READ_CHUNK))):
            raise InputError(f"it is truncated: {size} bytes should follow, but only {len(data)} do")
        data += chunk
    return data


def is_full_disk(error: OSError) -> bool:
    """With no file's name. Our outputs name themselves, so it is stdout's, or a temporary file's."""
    return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) and not error.filename


def stdout_can_fill() -> bool:
    return not (stat.S_ISFIFO(mode := os.fstat(1).st_mode) or stat.S_ISSOCK(mode) or os.isatty(1))


@contextmanager
def temporary_space(what: str) -> Iterator[None]:
    """Around the use of temporary files, so that a full disk there is not blamed on an output."""
    try:
        yield
    except OSError as error:
        from tempfile import gettempdir

        raise OutputError(f"cannot keep {what} in {gettempdir()}: {error.strerror}; set TMPDIR") from None


def refuse_gzip(stream: BufferedReader) -> None:
    if stream.peek(2).startswith(b"\x1f\x8b"):
        raise InputError("it is compressed with gzip; in place of its name write 'gunzip -c FILE |'")


def refuse_whole_archive(head: bytes) -> None:
    """Where one value is expected, these first bytes must not be a key and then a value."""
    if re.match(rb"[^\s\0\[]+[ \t]+(\0B|\[|RIFF)", head):
        raise InputError("it is an archive, and needs an offset after its name, as in feats.ark:12")


def _open_file(path: str, offset: int | None) -> BufferedReader:
    try:
        if offset and offset > (size := os.path.getsize(spelling_on_disk(path))):
            raise InputError(
                f"it is truncated or was replaced: it has {size} bytes, and the offset is {offset}"
            )
        stream = open(spelling_on_disk(path), "rb")  # noqa: SIM115
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read '{path}': {getattr(error, 'strerror', error)}") from None
    if offset:
        stream.seek(offset)
    return stream
