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
from typing import Any, BinaryIO, cast

from kaldi_plugins.errors import OutputError
from kaldi_plugins.io.protection import note_written, require_no_input

_OPEN_STREAM = re.compile(r"/dev/(stdout|stderr|fd/\d+)|/proc/self/fd/\d+")
_BUFFER_BYTES = 1 << 18
_FEW_FILES, _SYNC_THREADS = 3, 16
# Some FUSE and network file systems have no sync, and a directory may be for writing only.
_CANNOT_SYNC = {errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EACCES, errno.EBADF}
_INTERRUPTIONS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1}  # the last stops a worker


@dataclass
class Batch:
    """Finished files that have yet to take their names."""

    temporaries: dict[str, str] = field(default_factory=dict)
    """By their final names, in the order in which they will take them."""
    stale: list[str] = field(default_factory=list)
    """Files that go first."""
    owner: int = field(default_factory=os.getpid)
    """The process that will rename them."""

    def add(self, path: str, temporary: str) -> None:
        if self.temporaries.setdefault(path, temporary) != temporary:
            raise OutputError(f"'{path}' is given as two different outputs")


_batch: ContextVar[Batch | None] = ContextVar("batch", default=None)
_hidden: set[str] = set()
"""The temporary files that this process has made, and has neither renamed nor removed."""


@contextmanager
def all_or_nothing() -> Iterator[None]:
    """Hold back the files written inside, so that they take their names together, and only on success.

    Within another such block they wait for that one, but a failure drops only this block's files.
    """
    outer = _batch.get()
    batch = outer or Batch()
    files, stale = len(batch.temporaries), len(batch.stale)
    _batch.set(batch)
    try:
        yield
        if not outer:
            _commit(batch)
    except BaseException:
        while len(batch.temporaries) > files:
            _discard(batch.temporaries.popitem()[1])
        del batch.stale[stale:]
        raise
    finally:
        if not outer:
            _batch.set(None)


def remove_on_success(path: Path) -> None:
    """Remove a stale file: now or, within ``all_or_nothing``, when the new files take their names."""
    require_no_input(path)
    if batch := _batch.get():
        batch.stale.append(str(path))
    else:
        path.unlink()


def move_on_success(finished: Path, name: Path) -> None:
    """Give a finished file, on the same disk, its name when the others of ``all_or_nothing`` take theirs."""
    require_no_input(name)
    if not finished.is_file():
        raise OutputError(f"cannot write '{name}': no job has made it; their logs say why")
    name.parent.mkdir(parents=True, exist_ok=True)
    with all_or_nothing():
        cast(Batch, _batch.get()).add(os.path.abspath(name), str(finished))


def start_in_worker() -> None:
    """After a fork: what the parent has written so far stays the parent's."""
    _hidden.clear()
    hand_over()


def hand_over() -> Batch | None:
    """The files that a worker has held back since it was last asked, for its parent to ``take_over``."""
    if batch := _batch.get():
        _batch.set(Batch(owner=batch.owner))
    return batch


def take_over(files: Batch | None) -> None:
    if files and (batch := _batch.get()):
        for path, temporary in files.temporaries.items():
            batch.add(path, temporary)
        batch.stale += files.stale


def discard_hidden_files() -> None:
    """For a worker that is about to die, or whose work is no longer wanted."""
    for path in list(_hidden):
        _discard(path)


@contextmanager
def atomic_file(name: str, *, is_index: bool = False) -> Iterator[BinaryIO]:
    """Write beside the file and rename.

    An index holds offsets into a file of the same batch. Its old version goes before that file changes, so
    that not even SIGKILL can leave old offsets into new data.
    """
    require_no_input(name)
    if _OPEN_STREAM.fullmatch(name) or (os.path.exists(name) and not os.path.isfile(name)):  # or a FIFO
        with BufferedWriter(_OutputFile(name, "a", name)) as stream:
            yield stream
        return
    path = os.path.realpath(name)  # Kaldi spreads archives over disks with symbolic links
    if os.path.exists(path) and not os.access(path, os.W_OK):  # a rename would pay no heed
        raise OutputError(f"cannot write '{name}': it is write-protected")
    temporary = _temporary_name(path)
    try:
        with BufferedWriter(_OutputFile(temporary, "x", name), _BUFFER_BYTES) as stream:
            yield stream
        with suppress(FileNotFoundError):
            os.chmod(temporary, stat.S_IMODE(os.stat(path).st_mode))
        if batch := _batch.get():
            batch.add(path, temporary)
            batch.stale += [path] * is_index
        else:
            _commit(Batch({path: temporary}))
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
            raise OutputError(f"cannot write '{self._known_as}': {error.strerror}") from None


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
            raise OutputError(f"cannot write '{name or path}': {error.strerror}") from None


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


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C and its like wait until the block has ended."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _INTERRUPTIONS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _commit(batch: Batch) -> None:
    for path in batch.temporaries:  # again, since more may have been read by now
        require_no_input(path)
    _sync_all(batch.temporaries)
    directories = set(map(os.path.dirname, batch.temporaries))
    with uninterrupted():
        for path in batch.stale:
            _discard(path)
        for path in list(batch.temporaries):
            os.replace(batch.temporaries[path], path)
            _hidden.discard(batch.temporaries.pop(path))
            note_written(path)
    for directory in directories:
        sync(directory)


def _temporary_name(path: str) -> str:
    directory, base = os.path.split(path)
    _remove_orphans(directory)
    owner = (_batch.get() or Batch()).owner
    name = os.path.join(directory, f".{base[:40]}.{_machine()}-{owner}-{os.urandom(4).hex()}.tmp")
    _hidden.add(name)
    return name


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
    _hidden.discard(path)
