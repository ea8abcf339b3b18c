"""FLAC, SPHERE, OGG, MP3 and the rest through libsndfile, with the checks for damage that it leaves out."""

import os
import re
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from typing import BinaryIO

import soundfile

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.audio.decoding import BLOCK_VALUES, Block, Blocks
from kaldi_plugins.io.audio.parts import Part, Warn
from kaldi_plugins.io.audio.wav import describe_shortfall
from kaldi_plugins.io.streams import temporary_space

_UNKNOWN_LENGTH = 2**62  # libsndfile gives about 2**63 for FLAC that was written to a pipe
_EXACT_AFTER_SEEK = ("PCM_", "FLOAT", "DOUBLE", "ULAW", "ALAW")
_MAX_MP3_FRAME_BYTES = 2881
_COPY_BYTES = 1 << 20
# By container and number of channels: where these formats' specifications put the centre of surround sound.
_CENTRES = {"FLAC": dict.fromkeys((5, 6, 7, 8), 2), "OGG": dict.fromkeys((5, 6, 7, 8), 1)}
# libsndfile shortens a chunk of samples that runs past the end of the file, and says so only in its log.
_SHORTENED = re.compile(r"(?m)^ *(?:data|SSND|Data Size|Data length|BODY|riff)[ :]*(\d+) \(?should be (\d+)")
_stderr_lock = threading.Lock()


class SoundFile:
    """An open file, or one by its name, from which libsndfile may guess at a format that has no header."""

    def __init__(self, source: BinaryIO | str) -> None:
        if not isinstance(source, str):
            # A descriptor, because a Python stream is read in callbacks, which swallow errors and Ctrl-C.
            source.flush()
            os.lseek(source.fileno(), 0, os.SEEK_SET)
        with _named_errors(), _silenced():
            self._file = soundfile.SoundFile(
                os.fsencode(source) if isinstance(source, str) else os.dup(source.fileno())
            )
        self.rate: int = self._file.samplerate
        self.channels: int = self._file.channels
        self.length: int = self._file.frames
        self.container: str = self._file.format
        self.sample_format: str = self._file.subtype
        self.centre = _CENTRES.get(self.container, {}).get(self.channels)
        self.is_mpeg = self.sample_format.startswith("MPEG")
        self.can_seek = (
            self._file.seekable()
            and self.sample_format.startswith(_EXACT_AFTER_SEEK)
            and self.length < _UNKNOWN_LENGTH
        )
        self._file.seekable = lambda: False  # else soundfile seeks after every read
        self._position = 0

    def read(self, start: int, count: int) -> Floats:
        """Shape (count, channels), from -1 to 1. It is an error if less is there than the header claims."""
        count = max(min(count, self.length - start), 0)
        if count and self._position != start:
            with _named_errors():
                self._position = self._file.seek(start)
        samples = self._read_on(count)
        if len(samples) < count:
            raise InputError(
                f"it is truncated: its header claims {self.length} samples, but it has {self._position}"
            )
        return samples

    def blocks(self, most: int = _UNKNOWN_LENGTH) -> Blocks:
        """From the start to the end, or to the ``most`` samples. The file is then closed."""
        with closing(self):
            while True:
                count = min(BLOCK_VALUES // self.channels, min(most, self.length) - self._position)
                samples = self._read_on(count)
                yield Block(samples, self.rate, self.sample_format, self.centre)
                if not len(samples):
                    return

    def check_length(self, head: bytes, warn: Warn) -> None:
        if self.container == "NIST":
            match = re.search(rb"sample_count -i (\d{1,18})", head)
            claimed = int(match[1]) if match else 0
            if claimed > self.length and claimed != self.length * self.channels:  # some count every channel
                raise InputError(
                    f"it is truncated: its header claims {claimed} samples, but it has {self.length}"
                )
        for claimed, present in (map(int, sizes) for sizes in _SHORTENED.findall(self._file.extra_info)):
            if doubt := describe_shortfall(claimed, present):
                warn(doubt)
        if self.container in ("VOC", "MAT4") and "truncated" in self._file.extra_info:
            warn("it is shorter than its header claims, and may be truncated")

    def close(self) -> None:
        self._file.close()

    def _read_on(self, count: int) -> Floats:
        with _named_errors(), _silenced() if self.is_mpeg else nullcontext():
            samples = self._file.read(count, dtype="float32", always_2d=True)
        self._position += len(samples)
        return samples


def part_blocks(stream: BinaryIO, parts: Sequence[Part]) -> Blocks:
    """Each part is decoded from a copy that holds nothing else."""
    layout = None
    for part in parts:
        with temporary_space("a copy of it"), tempfile.TemporaryFile() as copy:
            for start in range(part.start, part.stop, _COPY_BYTES):
                copy.write(os.pread(stream.fileno(), min(_COPY_BYTES, part.stop - start), start))
            if part.count_at:
                copy.seek(part.count_at)
                copy.write(part.frames.to_bytes(4, "big"))
            elif part.frames:
                # The decoder will guess the length from the size. This hole makes its guess long enough.
                copy.truncate((part.frames + 1) * _MAX_MP3_FRAME_BYTES)
            file = SoundFile(copy)
            if (layout := layout or (file.rate, file.channels)) != (file.rate, file.channels):
                file.close()
                raise InputError(
                    f"its rate or channels change at byte {part.start}; join audio with sox, not cat"
                )
            yield from file.blocks(part.frames * part.frame_samples or _UNKNOWN_LENGTH)


@contextmanager
def _named_errors() -> Iterator[None]:
    try:
        yield
    except soundfile.LibsndfileError as error:
        cause = error.error_string.removeprefix("Error : ").rstrip(".")
        raise InputError(f"it is not audio, or is truncated or damaged (libsndfile: {cause})") from None


@contextmanager
def _silenced() -> Iterator[None]:
    """The MP3 decoder prints straight to stderr, without the file's name, and also of sound files."""
    with _stderr_lock, open(os.devnull, "wb") as nowhere:
        stderr = os.dup(2)
        try:
            os.dup2(nowhere.fileno(), 2)
            yield
        finally:
            os.dup2(stderr, 2)
            os.close(stderr)
