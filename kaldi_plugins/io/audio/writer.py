"""Writing audio piece by piece, so that its length costs no memory. A file appears whole or not at all."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import BinaryIO

from kaldi_plugins.arrays import FULL_SCALE, Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.audio.wav import LARGEST_WAV, SAMPLE_BYTES, sample_bytes, wav_header
from kaldi_plugins.io.streams import FileName, is_output_pipe, open_output

_CONTAINERS = {".flac": "FLAC", ".ogg": "OGG", ".opus": "OGG", ".mp3": "MP3", ".aiff": "AIFF", ".sph": "NIST"}
_LOSSY = {".ogg": "VORBIS", ".opus": "OPUS", ".mp3": "MPEG_LAYER_III"}
_RAW = (".raw", ".pcm")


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


def write_audio(name: FileName, pieces: Iterable[Floats], form: AudioForm) -> None:
    """Pieces are (samples, channels), on the 16-bit scale. A file's ending gives its format, or WAV."""
    ending = "" if is_stream(name) else os.path.splitext(name)[1].lower()
    if ending not in ("", ".wav", *_RAW, *_CONTAINERS):
        endings = ", ".join([".wav", *_CONTAINERS, _RAW[0]])
        raise InputError(f"cannot write '{name}': its ending must be one of {endings}")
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
    try:
        with soundfile.SoundFile(
            stream.fileno(), "w", form.rate, form.channels, subtype, format=container, closefd=False
        ) as file:
            for piece in pieces:
                # libsndfile's Vorbis encoder keeps what it is given on the stack.
                for start in range(0, len(piece), 1 << 15):
                    file.write(piece[start : start + (1 << 15)] / FULL_SCALE)
    except soundfile.LibsndfileError as error:
        cause = error.error_string.removeprefix("Error : ").rstrip(".")
        raise InputError(f"cannot write '{name}': {cause}; try .wav") from None
