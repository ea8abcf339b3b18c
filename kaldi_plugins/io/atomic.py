"""Files that appear whole or not at all."""

import errno
import functools
import os
import re
import signal
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from io import BufferedWriter, FileIO
from pathlib import Path
from typing import Any, BinaryIO

from kaldi_plugins.errors import InputError

_OPEN_STREAM = re.compile(r"/dev/(stdout|stderr|fd/\d+)|/proc/self/fd/\d+")
_BUFFER_BYTES = 1 << 18
_FEW_FILES, _SYNC_THREADS = 3, 16
# Some FUSE and network file systems have no sync, and a directory may be for writing only.
_CANNOT_SYNC = {errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EACCES, errno.EBADF}
_INTERRUPTIONS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}


@dataclass
class _Batch:
    temporaries: dict[str, str] = field(default_factory=dict)
    """Finished temporary files by their final names, in the order in which they will take them."""
    indexes: list[str] = field(default_factory=list)


_batch: ContextVar[_Batch | None] = ContextVar("batch", default=None)


@contextmanager
def all_or_nothing() -> Iterator[None]:
    """Hold back the files written inside, so that they take their names together, and only on success."""
    if _batch.get() is not None:
        yield
        return
    batch = _Batch()
    _batch.set(batch)
    try:
        yield
        _commit(batch)
    finally:
        _batch.set(None)
        for temporary in batch.temporaries.values():
            _discard(temporary)


@contextmanager
def atomic_file(name: str, *, is_index: bool = False) -> Iterator[BinaryIO]:
    """Write beside the file and rename. So it is also safe to write to a file that is being read.

    An index holds offsets into a file of the same batch. Its old version goes before that file changes, so
    that not even SIGKILL can leave old offsets into new data.
    """
    if _OPEN_STREAM.fullmatch(name) or (os.path.exists(name) and not os.path.isfile(name)):  # or a FIFO
        with BufferedWriter(_OutputFile(name, "a", name)) as stream:
            yield stream
        return
    path = os.path.realpath(name)  # Kaldi spreads archives over disks with symbolic links
    if os.path.exists(path) and not os.access(path, os.W_OK):  # a rename would pay no heed
        raise InputError(f"cannot write '{name}': it is write-protected")
    temporary = _temporary_name(path)
    try:
        with BufferedWriter(_OutputFile(temporary, "x", name), _BUFFER_BYTES) as stream:
            yield stream
        with suppress(FileNotFoundError):
            os.chmod(temporary, stat.S_IMODE(os.stat(path).st_mode))
        batch = _batch.get()
        if batch is None:
            _commit(_Batch({path: temporary}))
        elif batch.temporaries.setdefault(path, temporary) != temporary:
            raise InputError(f"'{name}' is given as two different outputs")
        elif is_index:
            batch.indexes.append(path)
    except BaseException:
        _discard(temporary)
        raise


@contextmanager
def scratch_directory(beside: Path) -> Iterator[Path]:
    """A hidden directory next to this path. If we are killed, the next writer there removes it."""
    path = Path(_temporary_name(os.path.abspath(beside)))
    path.mkdir()
    try:
        yield path
    finally:
        _discard(str(path))


class _OutputFile(FileIO):
    """A file whose errors, such as a full disk, give the name that the user knows it by."""

    def __init__(self, path: str, mode: str, name: str) -> None:
        self._known_as = name
        with self._named_errors():
            super().__init__(path, mode)

    def write(self, data: Any, /) -> int:
        with self._named_errors():
            return super().write(data)

    def close(self) -> None:
        with self._named_errors():  # NFS reports a full disk only now
            super().close()

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InputError(f"cannot write '{self._known_as}': {error.strerror}") from None


def sync(path: str | Path, name: str | None = None) -> None:
    """Wait until a file, or a directory's list of names, is on the disk. Errors call it ``name``."""
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise InputError(f"cannot write '{name or path}': {error.strerror}") from None


def _sync_all(temporaries: dict[str, str]) -> None:
    """Else a power cut soon after the rename can leave an empty file where a whole one was."""
    if len(temporaries) <= _FEW_FILES:
        list(map(sync, temporaries.values(), temporaries))
        return
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(
        _SYNC_THREADS
    ) as pool:  # syncs that wait together share one commit of the journal
        list(pool.map(sync, temporaries.values(), temporaries))


def _commit(batch: _Batch) -> None:
    _sync_all(batch.temporaries)
    directories = set(map(os.path.dirname, batch.temporaries))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _INTERRUPTIONS)
    try:
        for index in batch.indexes:
            _discard(index)
        for path in list(batch.temporaries):
            os.replace(batch.temporaries[path], path)
            del batch.temporaries[path]
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    for directory in directories:
        sync(directory)


def _temporary_name(path: str) -> str:
    directory, base = os.path.split(path)
    _remove_orphans(directory)
    return os.path.join(directory, f".{base[:40]}.{_machine()}-{os.getpid()}-{os.urandom(4).hex()}.tmp")


@functools.cache
def _machine() -> str:
    """Names the host or container within which our process number means something."""
    namespace = ""
    with suppress(OSError):
        namespace = os.readlink("/proc/self/ns/pid")
    return f"{zlib.crc32(os.fsencode(os.uname().nodename + namespace)):08x}"


@functools.cache
def _remove_orphans(directory: str) -> None:
    """Remove, once for each directory, the temporary files of this machine's killed processes."""
    pattern = re.compile(rf"\..*\.{_machine()}-(\d{{1,9}})-[0-9a-f]{{8}}\.tmp")
    with suppress(OSError):
        for match in filter(None, map(pattern.fullmatch, os.listdir(directory))):
            try:
                os.kill(int(match[1]), 0)  # sends nothing
            except ProcessLookupError:
                _discard(os.path.join(directory, match[0]))
            except PermissionError:  # alive, and another user's
                continue


def _discard(path: str) -> None:
    with suppress(OSError):
        if os.path.isdir(path):
            import shutil

            shutil.rmtree(path)
        else:
            os.unlink(path)
