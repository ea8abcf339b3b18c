"""No output replaces an input. Readers note their files here, and ``atomic`` asks before it writes one.

A file is known by its device and inode, so links, other spellings and redirections make no difference.
"""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field

from kaldi_plugins.errors import OutputError

_Identity = tuple[int, int]


@dataclass
class _Files:
    inputs: set[_Identity] = field(default_factory=set)
    written: set[_Identity] = field(default_factory=set)
    """By this run, which may read and replace them again."""


_files: ContextVar[_Files | None] = ContextVar("files", default=None)


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """The extent of one run of a tool. Outside it, a program may write where it likes."""
    token = _files.set(_files.get() or _Files())
    try:
        yield
    finally:
        _files.reset(token)


def protect(name: str | os.PathLike[str]) -> None:
    """Note the files behind an rxfilename: a path, an archive's, stdin's, or those that a command names."""
    if (files := _files.get()) is None:
        return
    places: list[int | str | os.PathLike[str]] = [0 if name == "-" else name]
    if isinstance(name, str):
        places += _words_of(name) if name.rstrip().endswith("|") else [name.rpartition(":")[0]]
    files.inputs.update(filter(None, map(_identity, places)))


def require_no_input(name: str | os.PathLike[str]) -> None:
    """Refuse this output if it is a file that the run reads."""
    files, identity = _files.get(), _identity(1 if name == "-" else name)
    if files and identity in files.inputs and identity not in files.written:
        raise OutputError(f"'{name}' is also an input, and is never overwritten; give another output")


def note_written(path: str) -> None:
    if (files := _files.get()) and (identity := _identity(path)):
        files.written.add(identity)


def _words_of(command: str) -> list[str]:
    """With what follows a word's = or :, as in ``if=a.wav`` and ``scp:wav.scp``."""
    import shlex

    lexer = shlex.shlex(command, posix=True, punctuation_chars=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    try:
        words = list(lexer)
    except ValueError:  # quotes that only bash understands
        words = command.split()
    return [part for word in words for part in {word, word.partition("=")[2], *word.split(":")} if part]


def _identity(file: int | str | os.PathLike[str]) -> _Identity | None:
    with suppress(OSError, ValueError):
        if stat.S_ISREG((status := os.stat(file)).st_mode):
            return status.st_dev, status.st_ino
    return None
