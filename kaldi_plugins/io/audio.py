"""Audio of any common format, on Kaldi's 16-bit scale, read in stretches so that length costs no memory."""

import os
import shutil
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from typing import Any, BinaryIO, cast

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.limits import MAX_CHANNELS, MAX_SAMPLE_RATE
from kaldi_plugins.io.streams import FileName, open_input, read_exactly, split_offset
from kaldi_plugins.io.wav import WavHeader, is_wav, read_wav_header

_BLOCK_SAMPLES = 1 << 20
_SPOOL_BYTES = 1 << 26


@dataclass(frozen=True)
class Waveform:
    """One channel of audio: float samples on the 16-bit scale, and their rate in Hz."""

    samples: Floats
    rate: int

    @property
    def duration(self) -> float:
        return len(self.samples) / self.rate


class Recording(ABC):
    """An open audio file."""

    def __init__(self, rate: int, channels: int, length: int) -> None:
        if not 0 < rate <= MAX_SAMPLE_RATE or not 0 < channels <= MAX_CHANNELS:
            raise InputError(f"its header claims {channels} channels at {rate} Hz; the file is damaged")
        self.rate, self.channels, self.length = rate, channels, length

    @property
    def duration(self) -> float:
        return self.length / self.rate

    def read(self, channel: int = 0, start: int = 0, stop: int | None = None) -> Waveform:
        """Samples ``start`` to ``stop`` of one channel."""
        if not 0 <= channel < self.channels:
            raise InputError(f"channel {channel} was asked for, but it has {self.channels}, counted from 0")
        stop = self.length if stop is None else min(stop, self.length)
        starts = range(start, stop, _BLOCK_SAMPLES)
        blocks = [self._read(channel, first, min(_BLOCK_SAMPLES, stop - first)) for first in starts]
        samples = blocks[0] if len(blocks) == 1 else np.concatenate([np.zeros(0, np.float32), *blocks])
        if not np.isfinite(samples).all():
            raise InputError("its samples include NaN or infinity")
        return Waveform(samples, self.rate)

    @abstractmethod
    def _read(self, channel: int, start: int, count: int) -> Floats: ...


@contextmanager
def open_recording(name: FileName) -> Iterator[Recording]:
    """Open a file, a command's output or an offset into an archive. The header decides the format."""
    with _seekable(name) as stream:
        with blame(str(name)):
            recording = _identify(stream, name)
        yield recording


def read_audio(name: FileName, *, channel: int = 0) -> Waveform:
    """One channel of a WAV, FLAC, OGG, MP3 or SPHERE file, on the 16-bit scale."""
    with open_recording(name) as recording, blame(str(name)):
        return recording.read(channel)


def read_archived_recording(stream: BinaryIO) -> Recording:
    """The WAV that follows a key in an archive."""
    header = read_wav_header(stream)
    if not header.is_linear:
        raise InputError("audio in an archive must be PCM or float WAV")
    data = read_exactly(stream, header.data_bytes or 0)
    read_exactly(stream, header.trailing_bytes)
    return _LinearWav(BytesIO(data), header, len(data))


class _LinearWav(Recording):
    def __init__(self, stream: BinaryIO, header: WavHeader, data_bytes: int) -> None:
        super().__init__(header.rate, header.channels, data_bytes // max(header.frame_bytes, 1))
        self._stream, self._header, self._origin = stream, header, stream.tell()

    def _read(self, channel: int, start: int, count: int) -> Floats:
        self._stream.seek(self._origin + start * self._header.frame_bytes)
        return self._header.decode(read_exactly(self._stream, count * self._header.frame_bytes), channel)


class _SoundFile(Recording):
    """Every other format, through libsndfile."""

    def __init__(self, stream: BinaryIO) -> None:
        with _libsndfile() as soundfile:
            self._file = soundfile.SoundFile(stream)
        # Else soundfile seeks after every read, and the MP3 decoder prints errors as it finds its place.
        self._file.seekable = lambda: False
        super().__init__(self._file.samplerate, self._file.channels, self._file.frames)

    def _read(self, channel: int, start: int, count: int) -> Floats:
        with _libsndfile():
            if self._file.tell() != start:
                self._file.seek(start)
            return self._file.read(count, dtype="float32", always_2d=True)[:, channel] * 32768


@contextmanager
def _libsndfile() -> Iterator[Any]:
    import soundfile

    try:
        yield soundfile
    except soundfile.LibsndfileError as error:
        raise InputError(f"cannot read it as audio: {error.error_string}") from None


@contextmanager
def _seekable(name: FileName) -> Iterator[BinaryIO]:
    with tempfile.SpooledTemporaryFile(_SPOOL_BYTES) as spool:
        with open_input(name) as stream:
            if stream.seekable():
                yield stream
                return
            shutil.copyfileobj(stream, spool)
        spool.seek(0)
        yield cast(BinaryIO, spool)


def _identify(stream: BinaryIO, name: FileName) -> Recording:
    origin = stream.tell()
    end = stream.seek(0, os.SEEK_END)
    stream.seek(origin)
    head = stream.read(1024)
    stream.seek(origin)
    if is_wav(head) and (header := read_wav_header(stream)).is_linear:
        available = end - stream.tell()
        if split_offset(name)[1] is not None:
            return _LinearWav(stream, header, header.data_bytes or 0)
        return _LinearWav(stream, header, min(header.data_bytes or available, available))
    if head.startswith(b"NIST_1A") and b"shorten" in head:
        raise InputError(f"it is shortened SPHERE; in wav.scp write 'KEY sph2pipe -f wav -p {name} |'")
    stream.seek(origin)
    return _SoundFile(stream)
