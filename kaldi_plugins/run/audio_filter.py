"""The driver's other end, for tools that make audio from audio: to a file, a folder, a table or a stream."""

import logging
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Literal, NamedTuple

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, OutputError, blame
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.audio.live import LiveAudio, RawAudioOptions
from kaldi_plugins.io.audio.plain_files import file_name_of, has_audio_ending
from kaldi_plugins.io.audio.recording import Recording
from kaldi_plugins.io.audio.writer import (
    AudioForm,
    checked_samples,
    headroom_gain,
    holds_floats,
    is_stream,
    write_audio,
    write_wav,
)
from kaldi_plugins.io.kaldi.data_lists import back_up, covers
from kaldi_plugins.io.kaldi.specifiers import is_specifier
from kaldi_plugins.io.kaldi.table_writer import TableWriter
from kaldi_plugins.io.kaldi.values import WavFile
from kaldi_plugins.io.kaldi.wav_scp import file_entry
from kaldi_plugins.io.protection import require_no_input
from kaldi_plugins.io.streams import FileName, temporary_space
from kaldi_plugins.io.text import read_map, write_lines
from kaldi_plugins.options import option
from kaldi_plugins.run.audio import AudioInputs, InputOptions, Source, open_inputs
from kaldi_plugins.run.tables import PieceOptions

_FORMATS = {"pcm16": "PCM_16", "pcm24": "PCM_24", "float": "FLOAT"}
_KEPT_FORMATS = {"PCM_24": "PCM_24", "PCM_32": "FLOAT", "FLOAT": "FLOAT", "DOUBLE": "FLOAT"}
_SAMPLES_IN_MEMORY = 1 << 20
_MOST_LIVE_CHANNELS = 64
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class FilterOptions(PieceOptions, InputOptions):
    sample_format: Literal["auto", "pcm16", "pcm24", "float"] = option(
        "auto", "auto keeps a single file's depth, and else writes the 16 bits that Kaldi reads"
    )


@dataclass(frozen=True, kw_only=True)
class LiveFilterOptions(FilterOptions, RawAudioOptions):
    stream: bool = option(
        False,
        "Live: write each sample within 90 ms (300 with --beamform). Raw audio in gives raw out",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        raw = RawAudioOptions(raw_rate=self.raw_rate, raw_channels=self.raw_channels)
        if raw != RawAudioOptions() and not self.stream:
            raise InputError("--raw-rate and --raw-channels are only of use with --stream")


class Filtered(NamedTuple):
    """Audio at the input's rate, in pieces of shape (samples, channels) on the 16-bit scale."""

    pieces: Iterable[Floats]
    channels: int
    length: int | None = None


Filter = Callable[[Source, Recording], Filtered]


def filter_audio(
    names: Sequence[str],
    destination: str,
    options: FilterOptions,
    whole: Filter,
    live: Callable[[LiveAudio], Filtered] | None = None,
    *,
    as_microphones: bool = False,
) -> None:
    """One file goes to a file, or into a folder. More go to a table, or to a folder that gets a wav.scp."""
    earlier = _earlier_outputs(names, destination)
    with open_inputs(
        names, track=options.track, earlier_outputs=earlier, as_microphones=as_microphones
    ) as inputs:
        writer = _Writer(inputs, options, whole)
        if live and isinstance(options, LiveFilterOptions) and options.stream:
            if is_specifier(destination):
                raise InputError("--stream gives one stream of audio, not a table; as in: --stream - -")
            writer.to_stream(destination, live, options)
        elif is_specifier(destination):
            writer.to_table(destination)
        elif inputs.kind == "file":
            writer.to_file(destination)
        else:
            writer.to_folder(destination)


class _Writer:
    def __init__(self, inputs: AudioInputs, options: FilterOptions, whole: Filter) -> None:
        self._inputs, self._options, self._whole = inputs, options, whole

    def to_stream(
        self, destination: str, live: Callable[[LiveAudio], Filtered], raw: RawAudioOptions
    ) -> None:
        with self._inputs.live(raw) as (source, audio):
            path = _file_for(source, destination)
            with blame(source.name):
                if audio.channels > _MOST_LIVE_CHANNELS:  # each takes megabytes, however little data comes
                    raise InputError(
                        f"it has {audio.channels} channels; live audio may have {_MOST_LIVE_CHANNELS}"
                    )
                pieces, channels, _ = live(audio)
            sample_format = self._format(audio.sample_format, path)
            write_audio(path, pieces, AudioForm(audio.rate, channels, None, sample_format, audio.is_raw))

    def to_file(self, destination: str) -> None:
        source = self._inputs.sources[0]
        require_no_input(path := _file_for(source, destination))
        with source.open() as recording:
            write_audio(
                path, *self._filtered(source, recording, path, self._format(recording.sample_format, path))
            )

    def to_folder(self, destination: str) -> None:
        is_file = (
            os.path.isfile(destination)
            or has_audio_ending(destination)
            or destination.endswith((".ark", ".scp"))
        )
        if destination == "-" or (is_file and not os.path.isdir(destination)):
            raise InputError(f"several recordings go to a folder, or to a table such as ark:{destination}")
        folder, options = Path(destination).absolute(), self._options
        for name in "wav.scp", *(file_name_of(source.key, ".wav") for source in self._inputs.sources):
            require_no_input(folder / name)
        folder.mkdir(parents=True, exist_ok=True)

        def write(source: Source, recording: Recording) -> str:
            path = folder / file_name_of(source.key, ".wav")
            write_audio(path, *self._filtered(source, recording, path, self._format()))
            return file_entry(path)

        with all_or_nothing():
            entries = dict(self._inputs.map(write, options.nj, may_be_empty=options.allow_empty))
            if (script := folder / "wav.scp").exists() and not covers(entries, script):
                back_up([script])
                _log.warning("%s listed other audio; it is kept in .backup", script)
            write_lines(script, map(" ".join, entries.items()))

    def to_table(self, wspecifier: str) -> None:
        """Each recording is finished first, so that one that fails leaves no trace in the table."""
        import tempfile

        options = self._options

        def write(source: Source, recording: Recording) -> WavFile:
            pieces, form = self._filtered(source, recording, "-", self._format())
            pieces = checked_samples(pieces, source.key, clips=not holds_floats("-", form))
            if (form.length or 0) * form.channels <= _SAMPLES_IN_MEMORY:
                write_wav(memory := BytesIO(), pieces, form)
                return WavFile(memory.getvalue())
            with temporary_space("its result"):
                descriptor, path = tempfile.mkstemp(dir=folder)
                with open(descriptor, "wb") as file:
                    write_wav(file, pieces, form)
            return WavFile(Path(path))

        with (
            tempfile.TemporaryDirectory() as folder,
            TableWriter(wspecifier) as writer,
            closing(self._inputs.map(write, options.nj, may_be_empty=options.allow_empty)) as results,
        ):
            for key, wav in results:
                writer.write(key, wav)

    def _filtered(
        self, source: Source, recording: Recording, path: FileName, sample_format: str
    ) -> tuple[Iterable[Floats], AudioForm]:
        pieces, channels, length = self._whole(source, recording)
        form = AudioForm(recording.rate, channels, length, sample_format)
        gain = 1 if holds_floats(path, form) else headroom_gain(recording, source.name)
        return (gain * piece for piece in pieces), form

    def _format(self, given: str = "PCM_16", path: FileName = "-") -> str:
        automatic = "PCM_16" if is_stream(path) else _KEPT_FORMATS.get(given, "PCM_16")
        return _FORMATS.get(self._options.sample_format, automatic)


def _file_for(source: Source, destination: str) -> FileName:
    if not os.path.isdir(destination) and not destination.endswith("/"):
        return destination
    os.makedirs(destination, exist_ok=True)
    return Path(destination, f"{Path(source.files[0]).stem}.wav")


def _earlier_outputs(names: Sequence[str], destination: str) -> list[Path]:
    """What a former run listed in the folder's wav.scp. Other audio there is the user's, and is an input."""
    folder = Path(destination).absolute()
    if not any(map(os.path.isdir, names)) or not os.path.isfile(folder / "wav.scp"):
        return []
    if any(os.path.isdir(name) and folder.samefile(name) for name in names):
        raise OutputError(
            f"{destination} is also an input, and its wav.scp is never overwritten; give another output"
        )
    listed = {
        folder / file_name_of(key, ".wav"): entry for key, entry in read_map(folder / "wav.scp").items()
    }
    return [path for path, entry in listed.items() if entry == file_entry(path) or _is_same(entry, path)]


def _is_same(entry: str, path: Path) -> bool:
    return os.path.isabs(entry) and os.path.realpath(entry) == os.path.realpath(path)
