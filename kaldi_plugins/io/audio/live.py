"""Raw or WAV audio from a pipe, in pieces as it arrives."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BufferedReader

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.audio.formats import format_by_signature, format_by_sync_word
from kaldi_plugins.io.audio.recording import require_finite_samples
from kaldi_plugins.io.audio.wav import (
    TAGS,
    WavHeader,
    closing_chunk_bytes,
    is_wav,
    read_wav_header,
    starts_chunk,
)
from kaldi_plugins.io.limits import MAX_CHANNELS, MAX_SAMPLE_RATE
from kaldi_plugins.io.protection import protect
from kaldi_plugins.io.streams import FileName, open_input
from kaldi_plugins.options import Options, option

_HEAD_BYTES = 12
_PIECE_BYTES = 1 << 16
_MAX_CHUNK_BYTES = 1 << 24
_JUDGED_BYTES, _MOST_JUDGED_BYTES = 1 << 12, 1 << 20
_REMEDY = "decode it on the way: ffmpeg -i SOURCE -f wav - | ..."
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class RawAudioOptions(Options):
    """What a stream without a header holds. A WAV header comes before these."""

    raw_rate: int = option(16000, "Sample rate of raw 16-bit audio, in Hz", low=1, high=MAX_SAMPLE_RATE)
    raw_channels: int = option(1, "Channels of raw 16-bit audio", low=1, high=MAX_CHANNELS)


class LiveAudio:
    """Iterate for pieces of shape (samples, channels) on the 16-bit scale. None is empty or waits to fill."""

    def __init__(self, stream: BufferedReader, name: str, options: RawAudioOptions) -> None:
        self._stream, self._name = stream, name
        head = stream.read(_HEAD_BYTES)
        self.is_raw = not is_wav(head)
        if not self.is_raw:
            self._header, self._pending = read_wav_header(stream, head), b""
        elif kind := format_by_signature(head):
            raise InputError(f"it is {kind}, but live audio must be WAV or raw; {_REMEDY}")
        else:
            if kind := format_by_sync_word(head):  # samples may start so too
                head += stream.read(_JUDGED_BYTES - len(head))
                if not _are_samples(head, options.raw_channels):
                    raise InputError(f"it is {kind}, but live audio must be WAV or raw; {_REMEDY}")
            self._header, self._pending = WavHeader.for_raw(options.raw_rate, options.raw_channels), head
            _log.info("%s has no header: taken as 16-bit audio of --raw-rate=%d", name, options.raw_rate)
        if not self._header.is_plain:
            raise InputError(f"it is compressed WAV, which is not read live; {_REMEDY}")
        self.rate, self.channels = self._header.rate, self._header.channels
        self.sample_format, self.centre = self._header.sample_format, self._header.centre

    def __iter__(self) -> Iterator[Floats]:
        with blame(self._name):
            for data in self._judged(self._sample_bytes()) if self.is_raw else self._sample_bytes():
                data = self._pending + data
                whole = len(data) - len(data) % self._header.frame_bytes
                self._pending = data[whole:]  # part of a sample, which is dropped if the stream stops here
                if whole:
                    piece = self._header.decode(data[:whole])
                    require_finite_samples(piece)
                    yield piece

    def _judged(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        """A broadcast may be joined in the middle of a frame, so we watch until it is plainly samples."""
        unjudged, count = self._pending, 0
        for data in pieces:
            unjudged += data if count < _MOST_JUDGED_BYTES else b""
            while len(unjudged) >= _JUDGED_BYTES:
                verdict = _are_samples(unjudged[:_JUDGED_BYTES], self.channels)
                if verdict is False:
                    raise InputError(
                        f"its bytes are not 16-bit little-endian samples; if it is compressed, {_REMEDY}"
                    )
                unjudged, count = (
                    (b"", _MOST_JUDGED_BYTES)
                    if verdict
                    else (unjudged[_JUDGED_BYTES:], count + _JUDGED_BYTES)
                )
            yield data

    def _sample_bytes(self) -> Iterator[bytes]:
        yield b""  # what was read to tell the format is pending
        if not self._header.is_streamed:
            left = self._header.data_bytes
            while left and (data := self._stream.read1(min(left, _PIECE_BYTES))):
                left -= len(data)
                yield data
            ahead = self._stream.read(_HEAD_BYTES + 1)
            if self._ends_samples(ahead):
                while self._stream.read1(_PIECE_BYTES):  # so that the writer sees no broken pipe
                    pass
                return
            yield ahead  # the size was a guess
        while data := self._stream.read1(_PIECE_BYTES):
            yield data if self.is_raw else data[: len(data) - closing_chunk_bytes(data)]

    def _ends_samples(self, ahead: bytes) -> bool:
        rests = ahead, ahead[self._header.data_bytes % 2 :]
        if any(map(is_wav, rests)):
            raise InputError("a second WAV file follows the first; join audio with sox, not cat")
        return len(ahead) < 2 or any(
            rest.startswith((*TAGS, b"TAG")) or starts_chunk(rest, self._header, _MAX_CHUNK_BYTES)
            for rest in rests
        )


def _are_samples(data: bytes, channels: int) -> bool | None:
    """Sound moves far less from sample to sample than its bytes do when swapped. None if it does not show.

    Compressed data, read either way, is white noise at full scale, which moves by 21845 on average.
    """
    step, swapped_step = (
        np.abs(values[channels:] - values[:-channels]).sum() / max(len(values) - channels, 1)
        for values in (
            np.frombuffer(data, order, len(data) // 2).astype(np.int32) for order in ("<i2", ">i2")
        )
    )
    return True if step < 0.3 * swapped_step else False if step > max(15000, 0.8 * swapped_step) else None


@contextmanager
def open_live_audio(name: FileName = "-", options: RawAudioOptions | None = None) -> Iterator[LiveAudio]:
    """Open stdin, a named pipe, a file or ``command |``. This waits for the header, or the first samples."""
    known_as = "standard input" if name == "-" else str(name)
    protect(name)
    with open_input(name) as stream:
        with blame(known_as):
            audio = LiveAudio(stream, known_as, options or RawAudioOptions())
        yield audio
