"""The one driver of the tools that take whole recordings: a file, a folder, a table or live audio.

``open_inputs`` settles what each name is, and protects every file behind it before anything is written.
"""

import logging
import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from itertools import chain
from typing import Literal, TypeVar

from kaldi_plugins.errors import InputError, OutputError, UnusableUtteranceError, blame
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.audio.lazy_channel import LazyChannel
from kaldi_plugins.io.audio.live import LiveAudio, RawAudioOptions, open_live_audio
from kaldi_plugins.io.audio.microphones import listed_files, open_microphones
from kaldi_plugins.io.audio.plain_files import keyed_audio_files
from kaldi_plugins.io.audio.recording import Recording, open_recording
from kaldi_plugins.io.kaldi.segments import choose_channel
from kaldi_plugins.io.kaldi.specifiers import is_specifier, parse_rspecifier
from kaldi_plugins.io.kaldi.table_reader import read_recordings, read_script
from kaldi_plugins.io.kaldi.wav_scp import audio_entry
from kaldi_plugins.io.protection import protect, protecting_inputs
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.options import Options, option
from kaldi_plugins.run.tables import count_done
from kaldi_plugins.run.workers import ordered_map

R = TypeVar("R")

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class InputOptions(Options):
    track: int | None = option(None, "Sound track of a video to read, from 0; by default the main one", low=0)


@dataclass(frozen=True)
class Source:
    """Where one recording is."""

    key: str
    files: tuple[FileName, ...] = ()
    """One rxfilename, or one for each microphone, or none for an entry of an archive."""
    track: int | None = None
    table: str | None = None
    """The rspecifier that lists it, if any."""
    line: str | None = None
    """``file:number`` in an scp."""
    archived: Recording | None = None

    @property
    def name(self) -> str:
        """For messages."""
        return self.key if self.table else "standard input" if self.files[0] == "-" else str(self.files[0])

    @contextmanager
    def open(self) -> Iterator[Recording]:
        """Errors, also those raised inside the block, name the recording."""
        with ExitStack() as stack:
            if self.table:
                stack.enter_context(blame(f"{self.line}: {self.key}" if self.line else self.key))
            if self.archived:
                yield self.archived
            elif len(self.files) > 1:
                yield stack.enter_context(open_microphones(self.files, self.track))
            else:
                recording = stack.enter_context(open_recording(self.files[0], self.track))
                with nullcontext() if self.table else blame(self.name):
                    yield recording

    def channel(self, recording: Recording, channel: int = -1) -> LazyChannel:
        """-1 is the mixdown of a plain file and, as in Kaldi, the first channel of a table's entry."""
        if self.table:
            return LazyChannel(recording, choose_channel(self.key, recording, channel))
        return LazyChannel(recording, None if channel < 0 else channel)

    def wav_scp_entry(self, samples: LazyChannel) -> str:
        """What gives Kaldi these samples, as mono 16-bit WAV."""
        if len(self.files) != 1:
            raise InputError("a wav.scp cannot point at it; give files, or an scp")
        return audio_entry(self.files[0], samples, self.track)


class AudioInputs:
    """The recordings that a tool was given: plain files first, then the entries of scps, then of archives."""

    def __init__(
        self, names: Sequence[FileName], track: int | None, leave_out: Iterable[FileName], as_one: bool
    ) -> None:
        tables = [str(name) for name in names if is_table(name)]
        plain = [name for name in names if not is_table(name)]
        is_single = not tables and (len(plain) == 1 or as_one) and not any(map(os.path.isdir, plain))
        self.kind: Literal["file", "files", "table"] = "table" if tables else "file" if is_single else "files"
        are_scripts = not plain and all(parse_rspecifier(table).is_script for table in tables)
        if as_one and len(names) > 1 and not is_single and not are_scripts:
            raise InputError("the microphones of one recording are all files, or all scps with the same keys")
        if is_single:
            keys, files = zip(*(keyed_audio_files([name]).popitem() for name in plain), strict=True)
            self.sources = [Source(keys[0], files, track)]
        else:
            found = keyed_audio_files(plain, leave_out)
            self.sources = [Source(key, (file,), track) for key, file in found.items()]
        self._archives = [table for table in tables if not parse_rspecifier(table).is_script]
        for table in tables:
            protect(name := parse_rspecifier(table).name)
            if table not in self._archives:
                entries = read_script(name)
                self.sources += [Source(key, (at.text,), track, table, at.place) for key, at in entries]
        if as_one and are_scripts:
            self.sources = _as_microphones(self.sources, tables)
        for source in self.sources:
            for file in source.files:
                protect(file)
        self.count = None if self._archives else len(self.sources)
        self.failed: list[str] = []
        """The keys of the plain files that could not be done."""

    def map(
        self, process: Callable[[Source, Recording], R], nj: int = 1, *, may_be_empty: bool = False
    ) -> Generator[tuple[str, R], None, None]:
        """Each key, in order, with what ``process`` makes of the open recording in one of ``nj`` workers.

        A plain file that fails costs only itself and the exit status. An entry of a table that fails ends
        the run, unless its specifier has the option ``p``. Either way, what was written for it is dropped.
        """

        def attempt(source: Source) -> tuple[str, R | InputError]:
            try:
                with all_or_nothing(), source.open() as recording:
                    return source.key, process(source, recording)
            except InputError as error:
                if isinstance(error, OutputError) or self.kind == "file":
                    raise
                if not source.table or isinstance(error, UnusableUtteranceError):
                    return source.key, error
                if not parse_rspecifier(source.table).permissive:
                    raise
                return source.key, UnusableUtteranceError(error)

        def without_failures(
            results: Iterable[tuple[str, R | InputError]],
        ) -> Iterator[tuple[str, R | UnusableUtteranceError]]:
            for key, result in results:
                if isinstance(result, InputError) and not isinstance(result, UnusableUtteranceError):
                    _log.error("%s", result)
                    self.failed.append(key)
                else:
                    yield key, result
            if self.failed and len(self.failed) == self.count:
                raise InputError("no file could be done")

        workers = nj if self.count is None else max(min(nj, self.count), 1)
        with closing(ordered_map(attempt, self._all_sources(), workers)) as results:
            done = without_failures(results)
            yield from count_done(done, may_be_empty=may_be_empty, quiet=self.kind == "file")

    @contextmanager
    def live(self, options: RawAudioOptions) -> Iterator[tuple[Source, LiveAudio]]:
        """The one input, as a stream of WAV or raw audio."""
        if self.kind != "file" or len(self.sources[0].files) > 1:
            raise InputError("--stream takes one stream of audio, not a table or several files; give -")
        if self.sources[0].track:
            raise InputError("live audio has one track; choose it on the way, with ffmpeg's -map 0:a:N")
        with open_live_audio(self.sources[0].files[0], options) as audio:
            yield self.sources[0], audio

    def _all_sources(self) -> Iterator[Source]:
        archived = (
            Source(key, table=table, archived=recording)
            for table in self._archives
            for key, recording in read_recordings(table)
        )
        seen: set[str] = set()
        for source in chain(self.sources, archived):
            if source.key in seen:
                raise InputError(f"two of the inputs hold a recording called '{source.key}'")
            seen.add(source.key)
            yield source


@contextmanager
def open_inputs(
    names: Sequence[FileName],
    *,
    track: int | None = None,
    earlier_outputs: Iterable[FileName] = (),
    as_microphones: bool = False,
) -> Iterator[AudioInputs]:
    """``names`` are files, folders, ``-``, commands and tables. Write all outputs inside the block.

    ``earlier_outputs`` are the files and subfolders that a former run may have left in an input folder.
    With ``as_microphones``, several files, or the entries of one key, are the channels of one recording.
    """
    with protecting_inputs():
        inputs = AudioInputs(names, track, earlier_outputs, as_microphones)
        yield inputs
    if inputs.failed:
        total = f" of {inputs.count}" if inputs.count else ""
        raise InputError(f"{len(inputs.failed)}{total} files could not be done; the others were")


def _as_microphones(entries: Sequence[Source], tables: Sequence[str]) -> list[Source]:
    """One source for each key: of its entry in each scp, where a line may also list several files."""
    by_key: dict[str, list[Source]] = {}
    for entry in entries:
        by_key.setdefault(entry.key, []).append(entry)
    for key, found in by_key.items():
        if len(found) < len(tables):
            lacking = next(table for table in tables if all(each.table != table for each in found))
            raise InputError(f"{lacking} has no microphone for '{key}'")
    return [
        replace(found[0], files=tuple(file for each in found for file in listed_files(str(each.files[0]))))
        for found in by_key.values()
    ]


def is_table(name: FileName) -> bool:
    """A name on disk is never a specifier. A bare ``wav.scp`` counts, so that it is told what it lacks."""
    if not isinstance(name, str) or os.path.isdir(name):
        return False
    return name.endswith((".scp", ".ark")) or (is_specifier(name) and not os.path.lexists(name))
