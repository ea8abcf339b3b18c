"""Finds the decoder for audio that is not plain WAV: libsndfile, or else ffmpeg."""

import logging
import os
import re
import shlex
import shutil
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from typing import BinaryIO, TypeAlias

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.audio.decoding import ForwardDecoder
from kaldi_plugins.io.audio.formats import describe_format, format_by_signature
from kaldi_plugins.io.audio.parts import (
    Part,
    Warn,
    has_free_bit_rate,
    joined_parts,
    mp3_parts,
    ogg_parts,
    second_mp4_at,
)
from kaldi_plugins.io.audio.sndfile import SoundFile, part_blocks
from kaldi_plugins.io.audio.wav import doubt_of_compressed, is_wav, read_wav_header

Decoder: TypeAlias = SoundFile | ForwardDecoder

# Where these have no header, libsndfile goes by the extension.
_NAMED_FORMATS = (".mp3", ".gsm", ".vox", ".vox6", ".vox8", ".au", ".snd")
# sox's options for the samples that these extensions stand for.
_RAW_CODINGS = {
    **dict.fromkeys((".raw", ".pcm", ".sw", ".s16"), "-e signed -b 16 -L"),
    ".08": "-e signed -b 16 -B",
    **dict.fromkeys((".ul", ".ulaw"), "-e mu-law"),
    **dict.fromkeys((".al", ".alaw"), "-e a-law"),
    ".uw": "-e unsigned -b 16 -L",
    ".sb": "-e signed -b 8",
    ".ub": "-e unsigned -b 8",
}
_SHORTENED_SPHERE = re.compile(rb"sample_(coding|byte_format) .*(shorten|pack)")
_BARE_FRAMES = ("MP3", "AAC", "AC-3", "DTS")
_MAX_HEADER_BYTES = 4200
_log = logging.getLogger(__name__)


def open_decoder(stream: BinaryIO, head: bytes, name: str, track: int | None = None) -> Decoder:
    """``stream`` can seek, and starts with ``head``."""
    return _Source(stream, head, name, track).decoder()


class _Source:
    def __init__(self, stream: BinaryIO, head: bytes, name: str, track: int | None) -> None:
        self._stream, self._head, self._name, self._track = stream, head, name, track
        self._has_warned = False
        path = getattr(stream, "name", None)
        self._path = (
            path if isinstance(path, str) and os.path.isfile(path) and not path.startswith("/dev/") else None
        )
        self._extension = os.path.splitext(self._path or "")[1].lower()
        self._format, self._has_signature = describe_format(head), format_by_signature(head) is not None

    def decoder(self) -> Decoder:
        if self._format == "SPHERE" and _SHORTENED_SPHERE.search(self._head):
            return self._shortened_sphere()
        self._stream.flush()
        if self._head[4:8] == b"ftyp" and (position := second_mp4_at(self._stream)):
            self._warn(
                f"a second MP4 file follows at byte {position}, and is not read; join with ffmpeg, not cat"
            )
        if is_wav(self._head):
            self._stream.seek(0)
            if doubt := doubt_of_compressed(self._stream, read_wav_header(self._stream)):
                self._warn(doubt)
        if not self._has_signature and self._extension in _RAW_CODINGS:
            self._refuse_raw()
        if not self._format and re.fullmatch(rb"(?:\xef\xbb\xbf)?[\t\n\r -~]+", self._head):
            raise InputError(f"it is not audio but text, which starts with {self._head[:30].decode()!r}")
        if self._track:
            return self._through_ffmpeg(f"to be read from track {self._track}")
        if len(parts := joined_parts(self._stream, self._head)) > 1:
            return ForwardDecoder(lambda: part_blocks(self._stream, parts))
        try:
            source, file = self._open()
        except InputError as refusal:
            if not self._format and not shutil.which("ffmpeg"):
                raise InputError(f"{refusal}; with ffmpeg on the PATH, more formats are read") from None
            if self._format == "Ogg":
                self._parts(ogg_parts)  # ffmpeg does not mind a cut
            return self._through_ffmpeg(f"{self._format}, which libsndfile does not read in this form")
        with ExitStack() as stack:
            stack.callback(file.close)
            if not file.length and os.fstat(self._stream.fileno()).st_size > _MAX_HEADER_BYTES:
                return self._through_ffmpeg(f"{file.container} whose header gives no length")
            file.check_length(self._head, self._warn)
            if file.can_seek:
                stack.pop_all()
                return file
        if file.is_mpeg or file.container == "OGG":
            return self._in_parts(source, file)
        return ForwardDecoder(lambda: SoundFile(source).blocks())

    def _open(self) -> tuple[BinaryIO | str, SoundFile]:
        if self._path and self._extension == ".sd2":  # its header is in a second file
            return self._path, SoundFile(self._path)
        try:
            return self._stream, SoundFile(self._stream)
        except InputError:
            if self._format not in (None, "MP3") or not self._path or self._extension not in _NAMED_FORMATS:
                raise
        file = SoundFile(self._path)
        if file.container == "RAW":
            self._warn(
                f"it has no header; by its extension it is taken as {file.sample_format} at {file.rate} Hz"
            )
        return self._path, file

    def _in_parts(self, source: BinaryIO | str, file: SoundFile) -> Decoder:
        parts = self._parts(mp3_parts if file.is_mpeg else ogg_parts)
        if len({part.layout for part in parts}) > 1:
            if file.is_mpeg:  # the walk has named any damage, and ffmpeg complains of each part's tags
                self._has_warned = True
            return self._through_ffmpeg(
                f"{file.container} whose rate or channels change on the way", has_clock=False
            )
        if any(part.streams > 1 for part in parts) and shutil.which("ffmpeg"):  # which names them
            return self._through_ffmpeg("Ogg of several tracks")
        if any(part.streams > 1 for part in parts):
            self._warn("only the first of its tracks is read; --track needs ffmpeg")
        # Raw samples can start as MP3 does.
        if file.is_mpeg and not parts and not has_free_bit_rate(self._head):
            return self._through_ffmpeg("of no format that libsndfile reads")
        if not parts or (len(parts) == 1 and not file.is_mpeg):
            return ForwardDecoder(lambda: SoundFile(source).blocks())
        return ForwardDecoder(lambda: part_blocks(self._stream, parts))

    def _parts(self, walk: Callable[[BinaryIO, Warn], list[Part]]) -> list[Part]:
        # A reader of its own: libsndfile has moved the descriptor under the stream's buffer.
        with open(self._stream.fileno(), "rb", closefd=False) as reader:
            return walk(reader, self._warn)

    def _refuse_raw(self) -> None:
        """ffmpeg would read some of these at a rate of its own choice."""
        with suppress(InputError), closing(SoundFile(self._stream)) as file:
            if not file.is_mpeg:  # a header that we have no name for
                return
        form = f"-t raw -r RATE -c 1 {_RAW_CODINGS[self._extension]}"
        line = f"KEY sox {form} {shlex.quote(self._name)} -t wav -e signed -b 16 - |"
        raise InputError(f"it has no header to give its rate; in wav.scp write: {line}")

    def _shortened_sphere(self) -> Decoder:
        try:
            return self._through_ffmpeg("SPHERE")
        except InputError:  # ffmpeg reads shortened PCM, but not ulaw
            line = f"KEY sph2pipe -f wav -p {shlex.quote(self._name)} |"
            raise InputError(f"it is shortened SPHERE; in wav.scp write: {line}") from None

    def _through_ffmpeg(self, description: str, *, has_clock: bool = True) -> Decoder:
        from kaldi_plugins.io.audio.ffmpeg import FfmpegFile

        program = shutil.which("ffmpeg")
        if not program:
            line = f"KEY /path/to/ffmpeg -v error -i {shlex.quote(self._path or 'FILE')} -f wav - |"
            raise InputError(f"it is {description}; put ffmpeg on the PATH, or in wav.scp write: {line}")
        self._stream.flush()
        has_clock = has_clock and self._format not in _BARE_FRAMES
        file = FfmpegFile(program, self._stream, self._path, self._has_signature, self._track, has_clock)
        return ForwardDecoder(lambda: file.blocks(self._name, self._warn))

    def _warn(self, problem: str) -> None:
        """One warning a file, however many passes are made over it."""
        if not self._has_warned:
            _log.warning("%s: %s", self._name, problem)
        self._has_warned = True
