"""No output replaces an input. Readers note their files here, and ``atomic`` asks before it writes one.

Recordings, and the tables that list them, are safe from every output. Any other file that a tool reads is
safe from the outputs on its command line; only features may be rewritten in place. What a tool keeps up to
date within a directory is its own affair.

A file is known by its device and inode, so links, other spellings and redirections make no difference.
"""

import os
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field

from kaldi_plugins.errors import OutputError
from kaldi_plugins.io.commands import is_typed

_Identity = tuple[int, int]
_Name = str | os.PathLike[str]
_OFFSET = re.compile(r":[0-9]+$")


@dataclass
class _Files:
    protected: set[_Identity] = field(default_factory=set)
    read: set[_Name] = field(default_factory=set)
    features: set[_Name] = field(default_factory=set)
    """Those of the names that are read which hold, or list, features."""
    typed_outputs: set[str] = field(default_factory=set)
    feature_outputs: set[str] = field(default_factory=set)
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


def protect(name: _Name) -> None:
    """From every output: the file, archive or stdin behind an rxfilename, or those that a command names."""
    if files := _files.get():
        files.protected |= _behind([name])


def note_read(name: _Name, *, features: bool = False) -> None:
    if files := _files.get():
        (files.features if features else files.read).add(
            _OFFSET.sub("", name) if isinstance(name, str) else name
        )


def may_rewrite_features(name: str) -> None:
    """This output holds features, and so may take the place of those that they are made from."""
    if files := _files.get():
        files.feature_outputs.add(os.path.realpath(name))


def require_no_input(name: _Name) -> None:
    """Refuse this output if it is a file that the run reads."""
    files, identity = _files.get(), _identity(1 if name == "-" else name)
    if not files or not identity or identity in files.written:
        return
    path = os.path.realpath(name)
    if is_typed(os.fspath(name)):
        files.typed_outputs.add(path)
    is_input = identity in files.protected
    if path in files.typed_outputs and identity in _behind(files.read):
        is_input = is_input or path not in files.feature_outputs or identity not in _behind(files.features)
    if is_input:
        raise OutputError(f"'{name}' is also an input, and is never overwritten; give another output")


def note_written(path: str) -> None:
    if (files := _files.get()) and (identity := _identity(path)):
        files.written.add(identity)


def _behind(names: Iterable[_Name]) -> set[_Identity]:
    places: list[int | _Name] = []
    for name in names:
        places.append(0 if name == "-" else name)
        if isinstance(name, str):
            places += _words_of(name) if name.rstrip().endswith("|") else [_OFFSET.sub("", name)]
    return set(filter(None, map(_identity, places)))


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


def _identity(file: int | _Name) -> _Identity | None:
    with suppress(OSError, ValueError):
        if stat.S_ISREG((status := os.stat(file)).st_mode):
            return status.st_dev, status.st_ino
    return None
