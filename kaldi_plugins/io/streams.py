"""Kaldi's extended file names: a path, ``-``, ``command |``, ``| command`` and ``path:offset``."""

import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedReader
from typing import BinaryIO, TypeAlias, cast

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.atomic import atomic_file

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
    if name == "-":
        yield cast(BufferedReader, sys.stdin.buffer)
    elif is_input_pipe(name):
        with _command_output(str(name).rstrip()[:-1].strip()) as stream:
            yield stream
    else:
        path, offset = split_offset(name)
        with _open_file(path) as stream:
            if offset:
                stream.seek(offset)
            yield stream


@contextmanager
def open_output(name: FileName) -> Iterator[BinaryIO]:
    """Open a wxfilename. A file appears whole when the block ends without an error, or not at all."""
    if name == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif is_output_pipe(name):
        with _command_input(str(name).lstrip()[1:].strip()) as stream:
            yield stream
    elif is_input_pipe(name):
        raise InputError(f"cannot write to '{name}'; to write to a command, put the | before it")
    else:
        with atomic_file(os.fspath(name)) as stream:
            yield stream


def read_exactly(stream: BinaryIO, size: int) -> bytes:
    """Read in chunks, so that a header that lies about its size cannot make us allocate it."""
    chunks = []
    missing = size
    while missing > 0:
        chunk = stream.read(min(missing, _READ_CHUNK))
        if not chunk:
            raise InputError(f"it is truncated: {size} bytes should follow, but only {size - missing} do")
        chunks.append(chunk)
        missing -= len(chunk)
    return b"".join(chunks)


def _open_file(path: str) -> BufferedReader:
    try:
        return open(path, "rb")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read '{path}': {getattr(error, 'strerror', error)}") from None


def _shell(command: str) -> list[str]:
    # With pipefail, a failure early in `a | b |` is not hidden by the success of b.
    bash = shutil.which("bash")
    return [bash, "-o", "pipefail", "-c", command] if bash else ["/bin/sh", "-c", command]


def _require_success(command: str, status: int) -> None:
    # SIGPIPE only means that a later command had read all that it wanted.
    if status not in (0, -signal.SIGPIPE, 128 + signal.SIGPIPE):
        raise InputError(f"the command '{command}' failed with status {status}") from None


@contextmanager
def _command_output(command: str) -> Iterator[BufferedReader]:
    with subprocess.Popen(_shell(command), stdout=subprocess.PIPE) as process:
        stream = cast(BufferedReader, process.stdout)
        try:
            yield stream
        except InputError:
            # Data that stops short is the symptom; a command that failed is the cause.
            if not stream.peek(1):
                _require_success(command, process.wait())
            raise
    _require_success(command, process.returncode)


@contextmanager
def _command_input(command: str) -> Iterator[BinaryIO]:
    process = subprocess.Popen(_shell(command), stdin=subprocess.PIPE)
    stream = cast(BinaryIO, process.stdin)
    try:
        yield stream
        stream.flush()
    except BrokenPipeError:
        with suppress(BrokenPipeError):
            stream.close()
        _require_success(command, process.wait())
        raise
    finally:
        with suppress(BrokenPipeError):
            stream.close()
        process.wait()
    _require_success(command, process.returncode)
