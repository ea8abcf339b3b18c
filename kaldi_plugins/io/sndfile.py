"""FLAC, SPHERE, OGG, MP3 and the rest through libsndfile, with the checks for damage that it leaves out."""

import logging
import os
import re
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError

_UNKNOWN_LENGTH = 2**62  # libsndfile gives about 2**63 for FLAC that was written to a pipe
_COUNTING_BLOCK = 1 << 16
_MAX_OGG_PAGE_BYTES = 65307
_log = logging.getLogger(__name__)
_stderr_lock = threading.Lock()


class Decoder:
    """The audio that starts at ``origin`` with the bytes ``head``."""

    def __init__(self, stream: BinaryIO, origin: int, head: bytes, name: str) -> None:
        self._descriptor, self._origin, self._name = stream.fileno(), origin, name
        self._may_be_mp3 = not head.startswith((b"fLaC", b"NIST_1A", b"OggS"))
        self._has_warned = False
        stream.flush()
        self._open()
        self.rate: int = self._file.samplerate
        self.channels: int = self._file.channels
        self.sample_format: str = self._file.subtype
        self.length: int = self._file.frames
        if self.length >= _UNKNOWN_LENGTH:
            self.length = sum(iter(lambda: len(self._read_on(_COUNTING_BLOCK)), 0))
            self.close()
            self._open()
        if head.startswith(b"NIST_1A"):
            self._require_sphere_count(head)
        elif head.startswith(b"OggS") and not self._has_last_ogg_page():
            self._warn("it lacks its last page, and may be truncated")

    def read(self, start: int, count: int) -> Floats:
        """Shape (count, channels), from -1 to 1."""
        with self._library():
            if self._file.tell() != start:
                self._file.seek(start)
        samples = self._read_on(count)
        if len(samples) < count:
            problem = f"its header claims {self.length} samples, but it ends after {start + len(samples)}"
            if self._file.format != "MP3":
                raise InputError(f"it is truncated: {problem}")
            self._warn(problem)  # the length of an MP3 may be only an estimate
        return samples

    def close(self) -> None:
        self._file.close()

    def _open(self) -> None:
        # A descriptor, because a Python stream is read in callbacks, which swallow errors and Ctrl-C.
        os.lseek(self._descriptor, self._origin, os.SEEK_SET)
        with self._library() as soundfile:
            self._file = soundfile.SoundFile(os.dup(self._descriptor))
        # Else soundfile seeks after every read, and the MP3 decoder complains as it finds its place.
        self._file.seekable = lambda: False

    def _read_on(self, count: int) -> Floats:
        with self._library():
            return self._file.read(count, dtype="float32", always_2d=True)

    def _require_sphere_count(self, head: bytes) -> None:
        match = re.search(rb"sample_count -i (\d{1,18})", head)
        claimed = int(match[1]) if match else 0
        if claimed > self.length and claimed != self.length * self.channels:  # some count every channel
            raise InputError(
                f"it is truncated: its header claims {claimed} samples, but it has {self.length}"
            )

    def _has_last_ogg_page(self) -> bool:
        start = max(os.fstat(self._descriptor).st_size - _MAX_OGG_PAGE_BYTES, 0)
        tail = os.pread(self._descriptor, _MAX_OGG_PAGE_BYTES, start)
        page = tail[tail.rfind(b"OggS\0") :]
        if len(page) < 27 or not page[5] & 4:  # the flag of a stream's end
            return False
        return len(page) >= 27 + page[26] + sum(page[27 : 27 + page[26]])

    def _warn(self, problem: str) -> None:
        if not self._has_warned:
            _log.warning("%s: %s", self._name, problem)
        self._has_warned = True

    @contextmanager
    def _library(self) -> Iterator[Any]:
        import soundfile

        try:
            with ExitStack() as stack:
                complaints = stack.enter_context(_captured_stderr()) if self._may_be_mp3 else []
                yield soundfile
        except soundfile.LibsndfileError as error:
            cause = error.error_string.removeprefix("Error : ").rstrip(".")
            raise InputError(f"it is not audio, or is truncated or damaged (libsndfile: {cause})") from None
        if complaints:
            self._warn(f"it may be damaged; the MP3 decoder says: {complaints[0]}")


@contextmanager
def _captured_stderr() -> Iterator[list[str]]:
    """The MP3 decoder prints straight to stderr, many lines that do not name the file."""
    import tempfile

    lines: list[str] = []
    with _stderr_lock, tempfile.TemporaryFile() as capture:
        stderr = os.dup(2)
        try:
            os.dup2(capture.fileno(), 2)
            yield lines
        finally:
            os.dup2(stderr, 2)
            os.close(stderr)
        capture.seek(0)
        lines.extend(capture.read(1024).decode(errors="replace").strip().splitlines())
