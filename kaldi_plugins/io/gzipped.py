"""Input that is usually kept gzipped: lattices and language models."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader, RawIOBase
from typing import Any

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.streams import FileName, open_input


@contextmanager
def open_unzipped(name: FileName) -> Iterator[BufferedReader]:
    """Like ``open_input``, and through gzip if the first bytes ask for it."""
    with open_input(name) as stream:
        yield BufferedReader(_Unzipper(stream, name)) if stream.peek(2).startswith(b"\x1f\x8b") else stream


class _Unzipper(RawIOBase):
    def __init__(self, stream: BufferedReader, name: FileName) -> None:
        from gzip import GzipFile

        self._file, self._name = GzipFile(fileobj=stream), name

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            return self._file.readinto(buffer)
        except (EOFError, OSError, zlib.error):
            raise InputError(f"the gzip data of '{self._name}' is truncated or damaged") from None
