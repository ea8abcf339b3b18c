"""Audio of any common format, on Kaldi's 16-bit scale, read in stretches so that length costs no memory."""

import logging
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from io import BytesIO
from typing import BinaryIO, cast

import numpy as np

from kaldi_plugins.arrays import Floats, join_blocks
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.limits import require_sane_audio
from kaldi_plugins.io.sndfile import Decoder
from kaldi_plugins.io.streams import FileName, open_input, read_exactly, refuse_whole_archive, split_offset
from kaldi_plugins.io.wav import WAV_MAGIC, WavHeader, is_wav, measure_samples, read_wav_header

_BLOCK_SAMPLES = 1 << 20
_SPOOL_BYTES = 1 << 24
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Waveform:
    """One channel of audio: float samples on the 16-bit scale, and their rate in Hz."""

    samples: Floats
    rate: int

    @property
    def duration(self) -> float:
        return len(self.samples) / self.rate


class Recording(ABC):
    """An open audio file. ``sample_format`` is libsndfile's name, such as PCM_16, PCM_24, FLOAT or VORBIS."""

    def __init__(self, rate: int, channels: int, length: int, sample_format: str = "PCM_16") -> None:
        require_sane_audio(channels, rate)
        self.rate, self.channels, self.length, self.sample_format = rate, channels, length, sample_format

    @property
    def duration(self) -> float:
        return self.length / self.rate

    def read(self, channel: int = 0, start: int = 0, stop: int | None = None) -> Waveform:
        """Samples ``start`` to ``stop`` of one channel."""
        if not 0 <= channel < self.channels:
            raise InputError(f"channel {channel} was asked for, but it has {self.channels}, counted from 0")
        return Waveform(self._read_stretch(channel, start, stop), self.rate)

    def read_channels(self, start: int = 0, stop: int | None = None) -> Floats:
        """Samples ``start`` to ``stop`` on the 16-bit scale, of shape (samples, channels)."""
        return self._read_stretch(slice(None), start, stop)

    def _read_stretch(self, channel: int | slice, start: int, stop: int | None) -> Floats:
        stop = self.length if stop is None else min(stop, self.length)
        step = _BLOCK_SAMPLES // self.channels
        if start >= stop:
            return np.zeros((0, self.channels), np.float32)[:, channel]
        blocks = (self._read(channel, first, min(step, stop - first)) for first in range(start, stop, step))
        samples = join_blocks(blocks)
        require_finite_samples(samples)
        return samples

    @abstractmethod
    def _read(self, channel: int | slice, start: int, count: int) -> Floats: ...


def require_finite_samples(samples: Floats) -> None:
    if not np.isfinite(samples).all():
        raise InputError("its samples include NaN or infinity")


@contextmanager
def open_recording(name: FileName) -> Iterator[Recording]:
    """Open a file, a command's output or an offset into an archive. The header decides the format."""
    with _seekable(name) as stream, ExitStack() as stack:
        with blame(str(name)):
            recording = _identify(stream, name, stack)
        yield recording


def read_audio(name: FileName, *, channel: int = 0) -> Waveform:
    """One channel of a WAV, FLAC, OGG, MP3 or SPHERE file, on the 16-bit scale."""
    with open_recording(name) as recording, blame(str(name)):
        return recording.read(channel)


def read_archived_recording(stream: BinaryIO) -> Recording:
    """The WAV that follows a key in an archive."""
    header = read_wav_header(stream)
    if not header.is_plain:
        raise InputError("audio in an archive must be PCM, float, ulaw or alaw WAV")
    if header.is_streamed and not header.data_bytes == header.bytes_to_end == 0:
        data = BytesIO(stream.read())  # as in Kaldi, it runs to the end
        if re.search(b" " + WAV_MAGIC, data.getvalue()):
            raise InputError(
                "its WAV header gives no size, so it must be the last in its archive; use an scp"
            )
        return _PlainWav(data, header, measure_samples(data, header)[0])
    data = BytesIO(read_exactly(stream, header.data_bytes))
    read_exactly(stream, header.bytes_to_end - header.data_bytes)
    return _PlainWav(data, header, header.data_bytes)


class _PlainWav(Recording):
    def __init__(self, stream: BinaryIO, header: WavHeader, data_bytes: int) -> None:
        super().__init__(header.rate, header.channels, data_bytes // header.frame_bytes, header.sample_format)
        self._stream, self._header, self._origin = stream, header, stream.tell()

    def _read(self, channel: int | slice, start: int, count: int) -> Floats:
        self._stream.seek(self._origin + start * self._header.frame_bytes)
        return self._header.decode(read_exactly(self._stream, count * self._header.frame_bytes), channel)


class _Decoded(Recording):
    """Every other format."""

    def __init__(self, decoder: Decoder) -> None:
        super().__init__(decoder.rate, decoder.channels, decoder.length, decoder.sample_format)
        self._decoder = decoder

    def _read(self, channel: int | slice, start: int, count: int) -> Floats:
        with np.errstate(all="ignore"):  # the caller reports NaN and infinity
            return self._decoder.read(start, count)[:, channel] * 32768


@contextmanager
def _seekable(name: FileName) -> Iterator[BinaryIO]:
    with ExitStack() as stack:
        with open_input(name) as stream:
            if stream.seekable():
                yield stream
                return
            spool = _spooled(stream, name, stack)
        yield spool


def _spooled(stream: BinaryIO, name: FileName, stack: ExitStack) -> BinaryIO:
    import shutil
    import tempfile

    spool = stack.enter_context(tempfile.SpooledTemporaryFile(_SPOOL_BYTES))  # noqa: SIM115
    try:
        shutil.copyfileobj(stream, spool)
    except OSError as error:
        folder = tempfile.gettempdir()
        raise InputError(f"cannot keep '{name}' in {folder}: {error.strerror}; set TMPDIR") from None
    spool.seek(0)
    return cast(BinaryIO, spool)


def _identify(stream: BinaryIO, name: FileName, stack: ExitStack) -> Recording:
    origin = stream.tell()
    head = stream.read(1024)
    stream.seek(origin)
    if not head:
        raise InputError("it is empty")
    if split_offset(name)[1]:
        header = read_wav_header(stream)
        if header.is_plain and not header.is_streamed:  # read in place, and only what is asked for
            return _PlainWav(stream, header, header.data_bytes)
        stream.seek(origin)
        return read_archived_recording(stream)
    if is_wav(head) and (header := read_wav_header(stream)).is_plain:
        size, doubt = measure_samples(stream, header)
        if doubt:
            _log.warning("%s: %s", name, doubt)
        return _PlainWav(stream, header, size)
    refuse_whole_archive(head)
    if head.startswith(b"NIST_1A") and re.search(rb"sample_(coding|byte_format) .*(shorten|pack)", head):
        import shlex

        line = f"KEY sph2pipe -f wav -p {shlex.quote(str(name))} |"
        raise InputError(f"it is shortened SPHERE; in wav.scp write: {line}")
    return _Decoded(stack.enter_context(closing(Decoder(stream, origin, head, str(name)))))
