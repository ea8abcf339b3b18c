"""Files that appear whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import BinaryIO

from kaldi_plugins.errors import InputError

# Finished temporary files by their final names, while an `all_or_nothing` block is open.
_pending: ContextVar[dict[str, str] | None] = ContextVar("pending", default=None)


@contextmanager
def all_or_nothing() -> Iterator[None]:
    """Hold back the files written inside, so that they take their names together, and only on success."""
    if _pending.get() is not None:
        yield
        return
    pending: dict[str, str] = {}
    _pending.set(pending)
    try:
        yield
        for path in list(pending):
            os.replace(pending.pop(path), path)
    finally:
        _pending.set(None)
        for temporary in pending.values():
            _discard(temporary)


@contextmanager
def atomic_file(name: str) -> Iterator[BinaryIO]:
    """Write beside the file and rename. So it is also safe to write to a file that is being read."""
    if os.path.exists(name) and not os.path.isfile(name):  # /dev/null, a FIFO
        with _create(name, name, "wb") as stream:
            yield stream
        return
    path = os.path.realpath(name)  # Kaldi spreads archives over disks with symbolic links
    directory, base = os.path.split(path)
    temporary = os.path.join(directory, f".{base[:60]}.{os.urandom(4).hex()}.tmp")
    try:
        with _create(temporary, name, "xb") as stream:
            yield stream
        with suppress(FileNotFoundError):
            shutil.copymode(path, temporary)
        pending = _pending.get()
        if pending is None:
            os.replace(temporary, path)
        elif pending.setdefault(path, temporary) != temporary:
            raise InputError(f"'{name}' is given as two different outputs")
    except BaseException:
        _discard(temporary)
        raise


def _create(path: str, name: str, mode: str) -> BinaryIO:
    try:
        return open(path, mode)  # type: ignore[return-value]
    except OSError as error:
        raise InputError(f"cannot write '{name}': {error.strerror}") from None


def _discard(temporary: str) -> None:
    with suppress(OSError):
        os.unlink(temporary)
