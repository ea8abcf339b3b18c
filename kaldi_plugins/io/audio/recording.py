"""Audio of any common format, on Kaldi's 16-bit scale, read in stretches so that length costs no memory."""

import itertools
import logging
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from io import BytesIO
from typing import TYPE_CHECKING, BinaryIO, cast

import numpy as np

from kaldi_plugins.arrays import FULL_SCALE, Floats, join_blocks
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.audio.formats import WAV_MAGIC
from kaldi_plugins.io.audio.wav import WavHeader, is_wav, measure_samples, read_wav_header
from kaldi_plugins.io.limits import MAX_SAMPLE, require_sane_audio
from kaldi_plugins.io.protection import protect
from kaldi_plugins.io.streams import (
    FileName,
    open_input,
    read_exactly,
    refuse_whole_archive,
    split_offset,
    temporary_space,
)

if TYPE_CHECKING:
    from kaldi_plugins.io.audio.decoders import Decoder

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

    centre: int | None = None
    """Of surround sound, the channel that holds the dialogue."""
    is_kaldi_wav = False
    """Whether Kaldi reads the same samples from it as it is."""

    def __init__(self, rate: int, channels: int, sample_format: str) -> None:
        require_sane_audio(channels, rate)
        self.rate, self.channels, self.sample_format = rate, channels, sample_format

    @property
    @abstractmethod
    def length(self) -> int:
        """In samples of one channel. For a lossy format, the first call decodes the file to count them."""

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

    def blocks(self) -> Iterator[Floats]:
        """All of it, a few megabytes at a time, in shape (samples, channels)."""
        step = _BLOCK_SAMPLES // self.channels
        for start in itertools.count(0, step):
            if not len(block := self.read_channels(start, start + step)):
                return
            yield block

    def _read_stretch(self, channel: int | slice, start: int, stop: int | None) -> Floats:
        def blocks() -> Iterator[Floats]:
            step = _BLOCK_SAMPLES // self.channels
            for first in itertools.count(start, step):
                count = step if stop is None else max(min(step, stop - first), 0)
                yield (block := self._read(channel, first, count))
                if len(block) < step or first + step == stop:
                    return

        samples = join_blocks(blocks())
        require_finite_samples(samples)
        return samples

    @abstractmethod
    def _read(self, channel: int | slice, start: int, count: int) -> Floats:
        """Less than ``count``, or nothing, at the end."""


def require_finite_samples(samples: Floats) -> None:
    if not -MAX_SAMPLE <= samples.min(initial=0) <= samples.max(initial=0) <= MAX_SAMPLE:
        if not np.isfinite(samples).all():
            raise InputError("its samples include NaN or infinity")
        raise InputError(
            f"it is damaged: a sample is {np.abs(samples).max() / FULL_SCALE:.0e} times full scale"
        )


@contextmanager
def open_recording(name: FileName, track: int | None = None) -> Iterator[Recording]:
    """Open a file, a command's output or an offset into an archive. The header decides the format.

    ``track`` counts a container's sound tracks from 0. None is the main one, with a warning of any others.
    """
    protect(name)
    with _seekable(name) as stream, ExitStack() as stack:
        with blame(str(name)):
            recording = _identify(stream, name, track, stack)
        yield recording


def read_audio(name: FileName, *, channel: int = 0, track: int | None = None) -> Waveform:
    """One channel of any file that libsndfile or ffmpeg reads, on the 16-bit scale."""
    with open_recording(name, track) as recording, blame(str(name)):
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
        super().__init__(header.rate, header.channels, header.sample_format)
        self._stream, self._header, self._origin = stream, header, stream.tell()
        self._length = data_bytes // header.frame_bytes
        self.centre, self.is_kaldi_wav = header.centre, header.kaldi_reads(data_bytes)

    @property
    def length(self) -> int:
        return self._length

    def _read(self, channel: int | slice, start: int, count: int) -> Floats:
        start, size = min(start, self._length), self._header.frame_bytes
        self._stream.seek(self._origin + start * size)
        return self._header.decode(
            read_exactly(self._stream, min(count, self._length - start) * size), channel
        )


class _Decoded(Recording):
    """Every other format."""

    def __init__(self, decoder: "Decoder") -> None:
        super().__init__(decoder.rate, decoder.channels, decoder.sample_format)
        self._decoder, self.centre = decoder, decoder.centre

    @property
    def length(self) -> int:
        return self._decoder.length

    def _read(self, channel: int | slice, start: int, count: int) -> Floats:
        with np.errstate(all="ignore"):  # the caller reports NaN and infinity
            return self._decoder.read(start, count)[:, channel] * FULL_SCALE


@contextmanager
def _seekable(name: FileName) -> Iterator[BinaryIO]:
    with ExitStack() as stack:
        with open_input(name) as stream:
            if stream.seekable() and (name != "-" or not stream.tell()):
                yield stream
                return
            spool = _spooled(stream, name, stack)
        yield spool


def _spooled(stream: BinaryIO, name: FileName, stack: ExitStack) -> BinaryIO:
    import shutil
    import tempfile

    spool = stack.enter_context(tempfile.SpooledTemporaryFile(_SPOOL_BYTES))  # noqa: SIM115
    with temporary_space(f"'{name}'"):
        shutil.copyfileobj(stream, spool)
    spool.seek(0)
    return cast(BinaryIO, spool)


def _identify(stream: BinaryIO, name: FileName, track: int | None, stack: ExitStack) -> Recording:
    origin = stream.tell()
    head = stream.read(1024)
    stream.seek(origin)
    if not head:
        raise InputError("it is empty")
    if track and (is_wav(head) or split_offset(name)[1]):
        raise InputError(f"it has no track {track}: WAV has only track 0, whose channels --channel chooses")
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
    from kaldi_plugins.io.audio.decoders import open_decoder

    return _Decoded(stack.enter_context(closing(open_decoder(stream, head, str(name), track))))
