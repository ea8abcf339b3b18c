"""What only ffmpeg decodes: m4a, the sound of videos, WebM, WMA, AMR and so on.

The samples follow the container's clock, as a player's do: silence stands for a late start and lost packets.
"""

import logging
import os
import re
import signal
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from subprocess import DEVNULL, PIPE, Popen
from typing import IO, BinaryIO, NamedTuple, cast

import numpy as np

from kaldi_plugins.arrays import FULL_SCALE
from kaldi_plugins.errors import InputError, OutputError
from kaldi_plugins.io.audio.decoding import BLOCK_VALUES, Block, Blocks
from kaldi_plugins.io.audio.parts import Warn
from kaldi_plugins.io.audio.wav import read_wav_header

_INPUT = [
    *("-nostdin", "-hide_banner", "-nostats", "-loglevel", "error"),
    *("-protocol_whitelist", "file"),  # a playlist could name files on the network
    *("-dts_delta_threshold", "600"),  # a broadcast's longer jumps are splices, not lost sound
]
_CLOCK = (
    # A side branch logs the first time stamp. aresample's first_pts would pad anew at each change of format.
    "asplit[first][all];[first]atrim=end_sample=1,ashowinfo,anullsink;"
    # Time stamps may leap forwards only, so that aresample fills gaps and never drops a sample.
    "[all]asetpts='N/SR/TB+st(0,max(PTS-N/SR/TB,ld(0)))',aresample=async=1"
)
_OUTPUT = [
    "-vn",
    "-sn",
    "-dn",
    "-map_metadata",
    "-1",
    "-c:a",
    "pcm_f32le",
    "-f",
    "wav",
    "pipe:1",
]
_CODEC_DELAY_SECONDS = 0.05  # a start that is later by less is taken as none
_LATEST_START_SECONDS = 24 * 3600
_LOG_BYTES = 1 << 20
_INTEGER_FORMATS = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_24"}
# The WAV writer minds time stamps that run backwards, though it stores none.
_HARMLESS = re.compile(r"Application provided invalid|Last message repeated")
_MISSING_FEATURE = re.compile(r"Unrecognized option|Option \S* ?not found|No such filter|Invalid loglevel")
_TRACK = re.compile(r"Stream #0:(\d+)(?:\[\w+\])?(\(\w+\))?[^:]*: Audio: (\w+).* Hz, [^,]+, ([a-z]+\d*)")
_log = logging.getLogger(__name__)


class _Track(NamedTuple):
    number: int
    language: str
    sample_format: str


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
    has_clock: bool
    """Not so a bare run of frames, whose time stamps are ffmpeg's guesses."""
    _has_named_tracks: bool = False

    def blocks(self, name: str, warn: Warn) -> Blocks:
        with self._start() as run:
            if not (head := run.output.read(12)):
                run.process.wait()
                raise self._refusal(run)
            if not self.is_known and "detected only with low score" in run.report():
                raise InputError("it is not audio, or has no header to say of which kind")
            header = read_wav_header(run.output, head)
            size = BLOCK_VALUES // header.channels * header.frame_bytes
            pieces = self._pieces(run, size, warn)
            first = next(pieces)
            if not run.report():
                warn("ffmpeg wrote no report to $TMPDIR, so a late start or a second track would go unseen")
            form = header.rate, self._sample_format(run, name), header.centre
            silence = np.zeros((BLOCK_VALUES // header.channels, header.channels), np.float32)
            for left in range(round(run.start_seconds() * header.rate), 0, -len(silence)):
                yield Block(silence[:left], *form)
            yield Block(header.decode(first) / FULL_SCALE, *form)
            yield from (Block(header.decode(data) / FULL_SCALE, *form) for data in pieces)

    @contextmanager
    def _start(self) -> Iterator["_Run"]:
        descriptor = self.stream.fileno()
        os.lseek(descriptor, 0, os.SEEK_SET)
        source = f"file:{self.path or f'/dev/fd/{descriptor}'}"
        choice = [] if self.track is None else ["-map", f"0:a:{self.track}"]
        choice += ["-af", _CLOCK] if self.has_clock else []
        with (
            tempfile.TemporaryFile() as errors,
            tempfile.TemporaryFile() as report,
            Popen(
                [self.program, *_INPUT, "-i", source, *choice, *_OUTPUT],
                stdin=DEVNULL,
                stdout=PIPE,
                stderr=errors,
                pass_fds=[descriptor, report.fileno()],
                env=os.environ | {"FFREPORT": f"file=/dev/fd/{report.fileno()}:level=40"},  # verbose
            ) as process,
        ):
            try:
                yield _Run(process, errors, report)
            finally:
                process.kill()

    def _pieces(self, run: "_Run", size: int, warn: Warn) -> Iterator[bytes]:
        data = run.output.read(size)
        while ahead := run.output.read(size):  # so that a short file that fails gives nothing at all
            yield data
            data = ahead
        has_failed, error = run.process.wait() != 0, run.first_error()
        if has_failed or (error and not data):
            raise self._refusal(run)
        if error:
            warn(f"some of it may be lost; ffmpeg says: {error}")
        yield data

    def _sample_format(self, run: "_Run", name: str) -> str:
        """Of the track that is read. The others are named, once."""
        tracks, mapping = run.tracks(), re.search(r"Stream #0:(\d+) -> #0:0", run.report())
        read = tracks.pop(mapping[1], None) if mapping else None
        if read and tracks and self.track is None and not self._has_named_tracks:
            others = ", ".join(f"{track.number}{track.language}" for track in tracks.values())
            remedy = "choose with --track, or in a wav.scp with kaldi-plugins copy-audio --track"
            _log.warning("%s: sound track %d is read, and not %s; %s", name, read.number, others, remedy)
            self._has_named_tracks = True
        return read.sample_format if read else "FLOAT"

    def _refusal(self, run: "_Run") -> InputError:
        cause, count = run.first_error() or "it was stopped", len(run.tracks())
        if run.process.returncode == -signal.SIGXFSZ:
            return OutputError(f"cannot keep ffmpeg's report in {tempfile.gettempdir()}: File too large")
        if _MISSING_FEATURE.search(cause):
            return InputError(
                f"{self.program} is too old or was built without a part; get version 3 or newer ({cause})"
            )
        if re.search(r"Decoder \(codec .*not found|no decoder found", cause):
            return InputError(f"{self.program} has no decoder for it; get a newer or fuller build ({cause})")
        if self.track is not None and 0 < count <= self.track:
            return InputError(f"it has no track {self.track}: it has {count}, counted from 0")
        if (
            not count
            and re.search("does not contain any stream|matches no streams", cause)
            and "Video:" in run.report()
        ):
            return InputError("it is a picture, or a video without sound")
        return InputError(f"it is not audio, or is truncated or damaged (ffmpeg: {cause})")


class _Run:
    """One ffmpeg at work. Its errors go to stderr, and all that it says to its report."""

    def __init__(self, process: "Popen[bytes]", errors: IO[bytes], report: IO[bytes]) -> None:
        self.process, self.output = process, cast(BinaryIO, process.stdout)
        self._errors, self._report = errors, report

    def report(self) -> str:
        return _text(self._report)

    def first_error(self) -> str | None:
        lines = (re.sub(r"^(\[[^]]*\] )*(file:.*: )?", "", line) for line in _text(self._errors).splitlines())
        return next(
            (line.strip().rstrip(".") for line in lines if line.strip() and not _HARMLESS.search(line)), None
        )

    def tracks(self) -> dict[str, _Track]:
        """The input's sound tracks, by ffmpeg's numbers for its streams."""
        listing = re.split(r"Stream mapping:|Output #0", self.report())[0]
        found = {match[0]: match[1:] for match in _TRACK.findall(listing)}
        return {
            stream: _Track(number, language.replace("(", " ("), _INTEGER_FORMATS.get(samples, codec.upper()))
            for number, (stream, (language, codec, samples)) in enumerate(
                sorted(found.items(), key=lambda item: int(item[0]))
            )
        }

    def start_seconds(self) -> float:
        """How long after the file's start the sound starts. In a broadcast, ffmpeg has taken that off."""
        if "Stream #0:1" not in self.report():  # nothing else can have started earlier
            return 0
        first = re.search(r"ashowinfo.* pts_time:(-?[\d.]+)", self.report())
        shift = re.search(r"Correcting start time .*?by (\d+)", self.report())
        seconds = (float(first[1]) if first else 0) + (int(shift[1]) / 1e6 if shift else 0)
        return seconds if _CODEC_DELAY_SECONDS < seconds < _LATEST_START_SECONDS else 0


def _text(log: IO[bytes]) -> str:
    return os.pread(log.fileno(), _LOG_BYTES, 0).decode(errors="replace")
