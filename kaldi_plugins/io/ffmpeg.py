"""What only ffmpeg decodes: m4a, the sound of videos, WebM, WMA, AMR and so on."""

import os
import re
import tempfile
from subprocess import DEVNULL, PIPE, Popen
from typing import IO, BinaryIO, cast

from kaldi_plugins.arrays import FULL_SCALE
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.audio_parts import Warn
from kaldi_plugins.io.decoding import BLOCK_VALUES, Block, Blocks
from kaldi_plugins.io.wav import read_wav_header

# A playlist can name other files for ffmpeg to fetch; the list of protocols keeps it off the network.
_INPUT = ["-nostdin", "-hide_banner", "-nostats", "-loglevel", "level+info", "-protocol_whitelist", "file"]
_OUTPUT = ["-vn", "-sn", "-dn", "-map_metadata", "-1", "-c:a", "pcm_f32le", "-f", "wav", "pipe:1"]
_LOG_BYTES = 1 << 20
_INTEGER_FORMATS = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_24"}
# The WAV writer minds time stamps that run backwards, though it stores none.
_ERROR = re.compile(r"\[(?:error|fatal|panic)\] (?!Application provided invalid)(?:file:.*: )?(.+)")


def ffmpeg_blocks(program: str, stream: BinaryIO, path: str | None, warn: Warn) -> Blocks:
    """The best audio track of an open file. Given its ``path``, the extension can name the format."""
    descriptor = stream.fileno()
    os.lseek(descriptor, 0, os.SEEK_SET)
    command = [program, *_INPUT, "-i", f"file:{path or f'/dev/fd/{descriptor}'}", *_OUTPUT]
    with (
        tempfile.TemporaryFile() as log,
        Popen(command, stdin=DEVNULL, stdout=PIPE, stderr=log, pass_fds=[descriptor]) as process,
    ):
        output, is_empty = cast(BinaryIO, process.stdout), True
        try:
            if head := output.read(12):
                header = read_wav_header(output, head)
                sample_format, size = (
                    _sample_format(_text(log)),
                    BLOCK_VALUES // header.channels * header.frame_bytes,
                )
                data = output.read(size)
                while True:
                    is_empty, ahead = is_empty and not data, output.read(size)
                    if not ahead:  # so that a short file that fails gives nothing at all
                        break
                    yield Block(header.decode(data) / FULL_SCALE, header.rate, sample_format)
                    data = ahead
            _check_outcome(process.wait() != 0 or not head, is_empty, _text(log), warn)
            yield Block(header.decode(data) / FULL_SCALE, header.rate, sample_format)
        finally:
            process.kill()


def _check_outcome(has_failed: bool, is_empty: bool, log: str, warn: Warn) -> None:
    if "does not contain any stream" in log and "Video:" in log:
        raise InputError("it is a picture, or a video without sound")
    errors = [message.strip().rstrip(".") for message in _ERROR.findall(log)]
    if has_failed or (errors and (is_empty or "detected only with low score" in log)):
        cause = errors[0] if errors else "it was stopped"
        raise InputError(f"it is not audio, or is truncated or damaged (ffmpeg: {cause})")
    if errors:
        warn(f"some of it may be lost; ffmpeg says: {errors[0]}")


def _sample_format(log: str) -> str:
    track = re.search(r"Audio: (\w+).* Hz, [^,]+, ([a-z]+\d*)", log)
    return _INTEGER_FORMATS.get(track[2], track[1].upper()) if track else "FLOAT"


def _text(log: IO[bytes]) -> str:
    return os.pread(log.fileno(), _LOG_BYTES, 0).decode(errors="replace")
