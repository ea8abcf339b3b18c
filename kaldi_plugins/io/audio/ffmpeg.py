"""What only ffmpeg decodes: m4a, the sound of videos, WebM, WMA, AMR and so on."""

import logging
import os
import re
import tempfile
from dataclasses import dataclass
from subprocess import DEVNULL, PIPE, Popen
from typing import IO, BinaryIO, cast

from kaldi_plugins.arrays import FULL_SCALE
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.audio.decoding import BLOCK_VALUES, Block, Blocks
from kaldi_plugins.io.audio.parts import Warn
from kaldi_plugins.io.audio.wav import read_wav_header

# A playlist can name other files for ffmpeg to fetch; the list of protocols keeps it off the network.
_INPUT = ["-nostdin", "-hide_banner", "-nostats", "-loglevel", "level+info", "-protocol_whitelist", "file"]
_OUTPUT = ["-vn", "-sn", "-dn", "-map_metadata", "-1", "-c:a", "pcm_f32le", "-f", "wav", "pipe:1"]
_LOG_BYTES = 1 << 20
_INTEGER_FORMATS = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_24"}
# The WAV writer minds time stamps that run backwards, though it stores none.
_ERROR = re.compile(r"\[(?:error|fatal|panic)\] (?!Application provided invalid)(?:file:.*: )?(.+)")
_TRACK = re.compile(r"Stream #0:(\d+)(?:\[\w+\])?(?:\((\w+)\))?[^:]*: Audio: (.*)")
_log = logging.getLogger(__name__)


@dataclass
class FfmpegFile:
    """An open file. Given its ``path``, the extension can name the format.

    Unless the format ``is_known`` by its signature, ffmpeg must be sure of it: it sees some in raw samples.
    Without a ``track``, ffmpeg chooses the main one.
    """

    program: str
    stream: BinaryIO
    path: str | None
    is_known: bool
    track: int | None
    _has_named_tracks: bool = False

    def blocks(self, name: str, warn: Warn) -> Blocks:
        descriptor = self.stream.fileno()
        os.lseek(descriptor, 0, os.SEEK_SET)
        source = f"file:{self.path or f'/dev/fd/{descriptor}'}"
        choice = [] if self.track is None else ["-map", f"0:a:{self.track}"]
        command = [self.program, *_INPUT, "-i", source, *choice, *_OUTPUT]
        with (
            tempfile.TemporaryFile() as log,
            Popen(command, stdin=DEVNULL, stdout=PIPE, stderr=log, pass_fds=[descriptor]) as process,
        ):
            output = cast(BinaryIO, process.stdout)
            try:
                if not (head := output.read(12)):
                    process.wait()
                    raise _refusal(_text(log))
                if not self.is_known and "detected only with low score" in _text(log):
                    raise InputError("it is not audio, or has no header to say of which kind")
                header, sample_format = read_wav_header(output, head), _sample_format(_text(log))
                form = header.rate, sample_format, header.centre
                size = BLOCK_VALUES // header.channels * header.frame_bytes
                data = output.read(size)
                while ahead := output.read(size):  # so that a short file that fails gives nothing at all
                    yield Block(header.decode(data) / FULL_SCALE, *form)
                    data = ahead
                has_failed, error = process.wait() != 0, _first_error(_text(log))
                if has_failed or (error and not data):
                    raise _refusal(_text(log))
                if error:
                    warn(f"some of it may be lost; ffmpeg says: {error}")
                yield Block(header.decode(data) / FULL_SCALE, *form)
            finally:
                process.kill()


def _refusal(log: str) -> InputError:
    if "does not contain any stream" in log and "Video:" in log:
        return InputError("it is a picture, or a video without sound")
    cause = _first_error(log) or "it was stopped"
    return InputError(f"it is not audio, or is truncated or damaged (ffmpeg: {cause})")


def _first_error(log: str) -> str | None:
    match = _ERROR.search(log)
    return match[1].strip().rstrip(".") if match else None


def _sample_format(log: str) -> str:
    track = re.search(r"Audio: (\w+).* Hz, [^,]+, ([a-z]+\d*)", log)
    return _INTEGER_FORMATS.get(track[2], track[1].upper()) if track else "FLOAT"


def _text(log: IO[bytes]) -> str:
    return os.pread(log.fileno(), _LOG_BYTES, 0).decode(errors="replace")
