"""Restoring files, tables and live audio."""

import os
import shlex
import stat
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext, suppress
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Literal, TypeVar

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, blame, skippable_if
from kaldi_plugins.io.audio.live import RawAudioOptions, open_live_audio
from kaldi_plugins.io.audio.plain_files import file_name_of, keyed_audio_files
from kaldi_plugins.io.audio.recording import Recording, open_recording
from kaldi_plugins.io.audio.writer import AudioForm, is_stream, write_audio, write_wav
from kaldi_plugins.io.kaldi.specifiers import is_specifier, parse_rspecifier, parse_wspecifier
from kaldi_plugins.io.kaldi.table_reader import read_recordings, read_script
from kaldi_plugins.io.kaldi.table_writer import TableWriter
from kaldi_plugins.io.kaldi.values import WavFile
from kaldi_plugins.io.streams import is_input_pipe, split_offset
from kaldi_plugins.io.text import read_map, write_lines
from kaldi_plugins.options import option
from kaldi_plugins.restore.model import RestoreModel
from kaldi_plugins.restore.restorer import BLOCK_SECONDS, RestoreOptions, RestoreStream
from kaldi_plugins.run.tables import PieceOptions, map_utterances

Source = str | Path | Recording
"""Where a recording is or, from an archive, the recording itself."""

T = TypeVar("T")
PathT = TypeVar("PathT", str, Path)

_FORMATS = {"pcm16": "PCM_16", "pcm24": "PCM_24", "float": "FLOAT"}
_KEPT_FORMATS = {"PCM_24": "PCM_24", "PCM_32": "FLOAT", "FLOAT": "FLOAT", "DOUBLE": "FLOAT"}


@dataclass(frozen=True, kw_only=True)
class RestorationOptions(PieceOptions, RawAudioOptions, RestoreOptions):
    stream: bool = option(False, "Live: write each sample within 90 ms. Raw audio in gives raw audio out")
    sample_format: Literal["auto", "pcm16", "pcm24", "float"] = option(
        "auto", "auto keeps a single file's depth, and else writes the 16 bits that Kaldi reads"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        raw = RawAudioOptions(raw_rate=self.raw_rate, raw_channels=self.raw_channels)
        if raw != RawAudioOptions() and not self.stream:
            raise InputError("--raw-rate and --raw-channels are only of use with --stream")


class Restoration:
    def __init__(self, options: RestorationOptions) -> None:
        self._options, self._model = options, RestoreModel.load(options.model)

    def run(self, source: str, destination: str) -> None:
        is_table = is_specifier(source) or os.path.isdir(source)
        if self._options.stream and (is_table or is_specifier(destination)):
            raise InputError("--stream takes one stream of audio, not a table; as in: --stream - -")
        if is_table or is_specifier(destination):
            self._table(source, destination)
            return
        if os.path.isdir(destination) or destination.endswith("/"):
            os.makedirs(destination, exist_ok=True)
            destination = os.path.join(destination, f"{Path(source).stem}.wav")
        _Inputs([source]).protect(destination)
        (self._live if self._options.stream else self._file)(source, destination)

    def _file(self, source: str, destination: str) -> None:
        with open_recording(source) as recording:
            sample_format = self._format(recording.sample_format, destination)
            write_audio(destination, *self._restored(recording, sample_format, source))

    def _live(self, source: str, destination: str) -> None:
        with open_live_audio(source, self._options) as audio:
            stream = self._stream(audio.rate, source, live=True)
            sample_format = self._format(audio.sample_format, destination)
            form = AudioForm(audio.rate, audio.channels, None, sample_format, audio.is_raw)
            write_audio(destination, stream.run(audio), form)

    def _table(self, source: str, destination: str) -> None:
        inputs = _Inputs([parse_rspecifier(source).name] if is_specifier(source) else [])
        table = _entries(source, inputs)
        permissive = is_specifier(source) and parse_rspecifier(source).permissive
        if is_specifier(destination):
            self._to_table(table, permissive, destination, inputs)
        else:
            self._to_folder(table, permissive, destination, inputs)

    def _to_folder(
        self, table: Iterable[tuple[str, Source]], permissive: bool, destination: str, inputs: "_Inputs"
    ) -> None:
        if (
            destination == "-"
            or os.path.isfile(destination)
            or destination.endswith((".wav", ".ark", ".scp"))
        ):
            raise InputError(f"a table goes to a folder, or to a table such as ark:{destination}")
        folder = Path(destination).absolute()
        inputs.protect(folder / "wav.scp")
        folder.mkdir(parents=True, exist_ok=True)

        def write(key: str, pieces: Iterable[Floats], form: AudioForm) -> Path:
            path = inputs.protect(folder / file_name_of(key, ".wav"))
            write_audio(path, pieces, form)
            return path

        lines = [f"{key} {path}" for key, path in self._map(table, permissive, write)]
        write_lines(folder / "wav.scp", lines)

    def _to_table(
        self, table: Iterable[tuple[str, Source]], permissive: bool, wspecifier: str, inputs: "_Inputs"
    ) -> None:
        """Each recording is finished first, so that one that fails leaves no trace in the table."""
        names = parse_wspecifier(wspecifier)
        for name in [names.archive, names.script] if names.archive else read_map(names.script or "").values():
            inputs.protect(name or "-")

        def write(_key: str, pieces: Iterable[Floats], form: AudioForm) -> WavFile:
            if (form.length or 0) <= BLOCK_SECONDS * form.rate:
                write_wav(memory := BytesIO(), pieces, form)
                return WavFile(memory.getvalue())
            descriptor, path = tempfile.mkstemp(dir=folder)
            with open(descriptor, "wb") as file:
                write_wav(file, pieces, form)
            return WavFile(Path(path))

        with tempfile.TemporaryDirectory() as folder, TableWriter(wspecifier) as writer:
            for key, wav in self._map(table, permissive, write):
                writer.write(key, wav)

    def _map(
        self,
        table: Iterable[tuple[str, Source]],
        permissive: bool,
        write: Callable[[str, Iterable[Floats], AudioForm], T],
    ) -> Iterator[tuple[str, T]]:
        options, sample_format = self._options, _FORMATS.get(self._options.sample_format, "PCM_16")

        def restore(key: str, source: Source) -> T:
            if isinstance(source, Recording):
                return write(key, *self._restored(source, sample_format, permissive=permissive))
            with ExitStack() as stack:
                with skippable_if(permissive):
                    recording = stack.enter_context(open_recording(source))
                return write(key, *self._restored(recording, sample_format, str(source), permissive))

        with closing(map_utterances(table, restore, options.nj, may_be_empty=options.allow_empty)) as results:
            yield from results

    def _restored(
        self, recording: Recording, sample_format: str, source: str = "", permissive: bool = False
    ) -> tuple[Iterator[Floats], AudioForm]:
        with skippable_if(permissive):
            stream = self._stream(recording.rate, source, live=False)
            with _blame(source):
                length, size = recording.length, BLOCK_SECONDS * recording.rate

        def pieces() -> Iterator[Floats]:
            for start in range(0, length, size):
                with skippable_if(permissive), _blame(source):
                    piece = recording.read_channels(start, start + size)
                yield stream.restored(piece, last=start + size >= length)

        return pieces(), AudioForm(recording.rate, recording.channels, length, sample_format)

    def _stream(self, rate: int, source: str, *, live: bool) -> RestoreStream:
        with _blame(source):
            return RestoreStream(rate, model=self._model, strength=self._options.strength, live=live)

    def _format(self, given: str, destination: str) -> str:
        automatic = "PCM_16" if is_stream(destination) else _KEPT_FORMATS.get(given, "PCM_16")
        return _FORMATS.get(self._options.sample_format, automatic)


class _Inputs:
    """The files that are read, under whatever name, those that commands mention included."""

    def __init__(self, names: Iterable[str]) -> None:
        self._files: set[tuple[int, int]] = set()
        for name in names:
            self.add(name)

    def add(self, name: str) -> None:
        with suppress(ValueError):
            for word in shlex.split(name.rstrip("| ")) if is_input_pipe(name) else [split_offset(name)[0]]:
                if identity := _identity(0 if word == "-" else word):
                    self._files.add(identity)

    def protect(self, name: PathT) -> PathT:
        if _identity(1 if name == "-" else name) in self._files:
            raise InputError(f"'{name}' is also an input, and is never overwritten; give another output")
        return name


def _identity(file: int | str | Path) -> tuple[int, int] | None:
    with suppress(OSError):
        if stat.S_ISREG((status := os.stat(file)).st_mode):
            return status.st_dev, status.st_ino
    return None


def _entries(source: str, inputs: _Inputs) -> Iterable[tuple[str, Source]]:
    """Of a table, a folder or one file. All their files are known before the first is written."""
    if not is_specifier(source):
        entries: list[tuple[str, Source]] = list(keyed_audio_files([source]).items())
    elif (specifier := parse_rspecifier(source)).is_script:
        entries = [(key, line.text) for key, line in read_script(specifier.name)]
    else:
        return read_recordings(source)
    for _, name in entries:
        inputs.add(str(name))
    return entries


def _blame(source: str) -> AbstractContextManager[None]:
    return blame("standard input" if source == "-" else source) if source else nullcontext()
