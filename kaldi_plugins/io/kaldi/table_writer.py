"""Writing Kaldi tables."""

import re
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from types import TracebackType
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.kaldi.specifiers import parse_wspecifier
from kaldi_plugins.io.kaldi.values import Value, value_chunks
from kaldi_plugins.io.limits import MAX_KEY_BYTES
from kaldi_plugins.io.streams import is_output_pipe, open_output
from kaldi_plugins.io.text import read_map

if TYPE_CHECKING:
    from kaldi_plugins.io.htk.tables import HtkForm, HtkTargets

_KEY = re.compile(rb"[^\x00-\x20\x7f]{1,%d}" % MAX_KEY_BYTES)
# An entry that breaks off, so that whatever reads a pipe fails too, and does not take a part for the whole.
_FAILURE_MARK = b"THE-WRITER-OF-THIS-ARCHIVE-FAILED \0"


class TableWriter:
    """Writes a table inside a ``with`` block. Its files appear when the block ends without an error.

    A value is a float matrix or vector, an integer vector, a number, words or a Waveform. Floats are written
    as float32 unless ``double``. ``compression`` is 0 for none, or one of Kaldi's methods 1 to 7.
    """

    def __init__(self, wspecifier: str, *, compression: int = 0, double: bool = False) -> None:
        self._specifier = parse_wspecifier(wspecifier)
        archive = self._specifier.archive
        self._is_stream = archive == "-" or is_output_pipe(archive or "")
        if self._is_stream and self._specifier.script:
            raise InputError(f"'{wspecifier}': an scp can only point into an archive that is a file")
        if self._specifier.script and re.search(r"[\r\n]", archive or ""):
            raise InputError(
                f"'{wspecifier}': an scp cannot point into an archive whose name has a line break"
            )
        if not 0 <= compression <= 7:
            raise InputError(f"there is no compression method {compression}; Kaldi's are 1 to 7")
        self._compression, self._double = compression, double
        self._archive: BinaryIO | None = None
        self._script: BinaryIO | None = None
        self._destinations: dict[str, str] | HtkTargets = {}
        self._htk: HtkForm | None = None
        self._keys: set[str] = set()
        self._size = 0

    def __enter__(self) -> "TableWriter":
        archive, script = self._specifier.archive, self._specifier.script
        with ExitStack() as stack:
            if archive and script:
                self._script = stack.enter_context(open_output(script, is_index=True))
            if archive:
                self._archive = stack.enter_context(open_output(archive))
            elif script:
                stack.enter_context(all_or_nothing())
                self._destinations = self._read_destinations(script)
            self._stack = stack.pop_all()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if error and self._archive and self._is_stream and self._specifier.binary and self._size:
            with suppress(OSError):
                self._archive.write(_FAILURE_MARK)
                self._archive.flush()
        with all_or_nothing():
            self._stack.__exit__(kind, error, traceback)

    def write(self, key: str, value: Value) -> int:
        """Add a value, and return the offset at which an scp would point to it."""
        if not _KEY.fullmatch(key.encode(errors="surrogateescape")):
            raise InputError(
                f"{key[:80]!r} cannot be a key: it is empty or too long, or has spaces or control characters"
            )
        if key in self._keys:
            raise InputError(f"duplicate key '{key}'")
        self._keys.add(key)
        with blame(f"cannot write {key}"):
            if self._htk:
                if not isinstance(value, np.ndarray) or value.ndim != 2:
                    raise InputError("htk: is only for features; give ark: or scp:")
                value = self._htk.stored(value.astype(np.float32))
            chunks = value_chunks(
                value, as_binary=self._specifier.binary, compression=self._compression, double=self._double
            )
        if self._archive:
            return self._append(self._archive, key, chunks)
        if destination := self._destinations.get(key):
            with open_output(destination) as stream:
                stream.writelines(chunks)
        elif not self._specifier.permissive:
            remedy = (
                "give htk:DIR/*.mfc" if self._htk else "to create an scp, write ark,scp:FILE.ark,FILE.scp"
            )
            raise InputError(f"{self._specifier.script} does not say where '{key}' goes; {remedy}")
        return 0

    def _read_destinations(self, script: str) -> "dict[str, str] | HtkTargets":
        if self._specifier.htk is None:
            return read_map(script)
        from kaldi_plugins.io.htk.tables import HtkForm, HtkTargets

        if self._compression:
            raise InputError("--compress is for Kaldi's archives; for HTK's files add _C to the kind")
        self._htk = HtkForm.parse(self._specifier.htk)
        return HtkTargets(script)

    def _append(self, archive: BinaryIO, key: str, chunks: Iterable[bytes]) -> int:
        offset = self._size + archive.write(f"{key} ".encode(errors="surrogateescape"))
        if self._script:
            entry = f"{key} {self._specifier.archive}:{offset}\n"
            self._script.write(entry.encode(errors="surrogateescape"))
        self._size = offset + sum(map(archive.write, chunks))
        if self._specifier.flush:
            archive.flush()
        return offset
