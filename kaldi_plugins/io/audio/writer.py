"""Writing audio piece by piece, so that its length costs no memory. A file appears whole or not at all."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from kaldi_plugins.arrays import FULL_SCALE, Floats
from kaldi_plugins.errors import InputError, OutputError
from kaldi_plugins.io.atomic import uninterrupted
from kaldi_plugins.io.audio.recording import Recording
from kaldi_plugins.io.audio.wav import LARGEST_WAV, SAMPLE_BYTES, sample_bytes, wav_header
from kaldi_plugins.io.streams import FileName, is_output_pipe, open_output

_CONTAINERS = {".flac": "FLAC", ".ogg": "OGG", ".opus": "OGG", ".mp3": "MP3", ".aiff": "AIFF", ".sph": "NIST"}
_LOSSY = {".ogg": "VORBIS", ".opus": "OPUS", ".mp3": "MPEG_LAYER_III"}
_RAW = (".raw", ".pcm")
_BEYOND_FULL_SCALE = ("FLOAT", "DOUBLE")
_MOST_CREST = 10
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class AudioForm:
    """``sample_format`` is PCM_16, PCM_24 or FLOAT. A stream's ``length`` is not known."""

    rate: int
    channels: int = 1
    length: int | None = None
    sample_format: str = "PCM_16"
    is_raw: bool = False


def is_stream(name: FileName) -> bool:
    """Whether what is written there goes straight to another program."""
    return name == "-" or is_output_pipe(name) or (os.path.exists(name) and not os.path.isfile(name))


def holds_floats(name: FileName, form: AudioForm) -> bool:
    """Whether samples beyond full scale can be written there."""
    return form.sample_format == "FLOAT" and not form.is_raw and _ending(name) in ("", ".wav", ".aiff")


def headroom_gain(recording: Recording, name: str) -> float:
    """What keeps float audio from clipping as integers: 1, unless its peak lies beyond full scale."""
    if recording.sample_format not in _BEYOND_FULL_SCALE:
        return 1.0
    peak = max(map(_peak, recording.blocks()), default=0) / FULL_SCALE
    if peak <= 1:
        return 1.0
    _log.warning("%s peaks %.1f dB over full scale; it is turned down to fit", name, 20 * np.log10(peak))
    return 1 / peak


def _peak(block: Floats) -> float:
    """But for a lone spike, which is better clipped than allowed to turn all else down to nothing."""
    sizes = np.abs(block)
    peak = float(sizes.max())
    return peak if peak <= FULL_SCALE else min(peak, _MOST_CREST * float(np.quantile(sizes, 0.999)))


def checked_samples(pieces: Iterable[Floats], name: FileName, *, clips: bool = True) -> Iterator[Floats]:
    """The same pieces, which must be finite, with one warning if they are clipped."""
    for piece in pieces:
        peak = float(np.abs(piece).max(initial=0))
        if not np.isfinite(peak):
            raise InputError("the result holds NaN or infinity, and is not written")
        if clips and peak > FULL_SCALE + 1:
            excess, clips = 20 * np.log10(peak / FULL_SCALE), False
            _log.warning("%s: samples are clipped, from %.1f dB over full scale", name, excess)
        yield piece


def _ending(name: FileName) -> str:
    return "" if is_stream(name) else os.path.splitext(name)[1].lower()


def write_audio(name: FileName, pieces: Iterable[Floats], form: AudioForm) -> None:
    """Pieces are (samples, channels), on the 16-bit scale. A file's ending gives its format, or WAV."""
    ending = _ending(name)
    pieces = checked_samples(
        pieces, "standard output" if name == "-" else name, clips=not holds_floats(name, form)
    )
    if ending not in ("", ".wav", *_RAW, *_CONTAINERS):
        endings = ", ".join([".wav", *_CONTAINERS, _RAW[0]])
        raise OutputError(f"cannot write '{name}': its ending must be one of {endings}")
    size = (form.length or 0) * form.channels * SAMPLE_BYTES[form.sample_format]
    with open_output(name) as stream:
        if ending in _RAW or (form.is_raw and not ending):
            _write_samples(stream, pieces, "PCM_16")
        elif ending in _CONTAINERS or (size > LARGEST_WAV and not is_stream(name)):
            _encode(stream, name, pieces, form, _CONTAINERS.get(ending, "RF64"), _LOSSY.get(ending))
        else:
            length = write_wav(stream, pieces, form)
            if length != form.length and not is_stream(name) and "a" not in stream.mode:
                stream.seek(0)
                stream.write(wav_header(form.rate, form.channels, length, form.sample_format))


def write_wav(stream: BinaryIO, pieces: Iterable[Floats], form: AudioForm) -> int:
    """Returns the length that was written, which a header for an unknown one does not say."""
    stream.write(wav_header(form.rate, form.channels, form.length, form.sample_format))
    return _write_samples(stream, pieces, form.sample_format)


def _write_samples(stream: BinaryIO, pieces: Iterable[Floats], sample_format: str) -> int:
    length = 0
    for piece in pieces:
        stream.write(sample_bytes(piece, sample_format))
        stream.flush()  # a live listener is waiting
        length += len(piece)
    return length


class _CallbackFile:
    """libsndfile ignores a write that fails as it closes, and callbacks swallow errors, so we keep them."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self.tell = stream, stream.tell
        self._error: OutputError | None = None

    def write(self, data: bytes) -> int:
        self._attempt(self._stream.write, data)
        return len(data)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> None:
        self._attempt(self._stream.seek, offset, whence)

    @contextmanager
    def in_library(self) -> Iterator[None]:
        with uninterrupted():
            yield
        if self._error:
            raise self._error

    def _attempt(self, action: Callable[..., int], *arguments: object) -> None:
        try:
            action(*arguments)
        except OutputError as error:
            self._error = self._error or error


def _encode(
    stream: BinaryIO,
    name: FileName,
    pieces: Iterable[Floats],
    form: AudioForm,
    container: str,
    codec: str | None,
) -> None:
    import soundfile

    subtype = codec or (
        form.sample_format if soundfile.check_format(container, form.sample_format) else "PCM_24"
    )
    target = _CallbackFile(stream)
    try:
        with target.in_library():
            file = soundfile.SoundFile(target, "w", form.rate, form.channels, subtype, format=container)
        try:
            for piece in pieces:
                # libsndfile's Vorbis encoder keeps what it is given on the stack.
                for start in range(0, len(piece), 1 << 15):
                    with target.in_library():
                        file.write(piece[start : start + (1 << 15)] / FULL_SCALE)
        finally:
            with target.in_library():
                file.close()
    except soundfile.LibsndfileError as error:
        cause = error.error_string.removeprefix("Error : ").rstrip(".")
        raise OutputError(f"cannot write '{name}': {cause}; try .wav") from None
