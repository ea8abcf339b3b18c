"""What ``segment-audio`` writes: timelines, a data directory, and the audio of the pieces."""

import logging
import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, OutputError
from kaldi_plugins.features.tools.audio_options import ChannelOptions
from kaldi_plugins.io.audio.lazy_channel import LazyChannel
from kaldi_plugins.io.audio.live import RawAudioOptions
from kaldi_plugins.io.audio.plain_files import file_name_of, has_audio_ending
from kaldi_plugins.io.audio.writer import AudioForm, headroom_gain, write_audio
from kaldi_plugins.io.kaldi.data_lists import DataLists
from kaldi_plugins.io.kaldi.segments import Segment, segment_line
from kaldi_plugins.io.protection import require_no_input
from kaldi_plugins.io.streams import open_output
from kaldi_plugins.io.text import write_lines, write_map
from kaldi_plugins.options import flag_name, option
from kaldi_plugins.run.audio import InputOptions, Source
from kaldi_plugins.run.tables import WorkerOptions
from kaldi_plugins.segment import Piece
from kaldi_plugins.segment.classes import SPEECH, SPEECH_KINDS
from kaldi_plugins.segment.formats import (
    ENDINGS,
    Format,
    Rows,
    channel_letter,
    lines_in,
    speaker_key,
    utterance_key,
)

_FILE_FORMATS: tuple[Format, ...] = ("segments", "rttm", "csv", "json", "audacity", "textgrid", "srt")
FILE_FLAGS = (*_FILE_FORMATS, "utt2class", "utt2spk", "plot")
_BLOCK_SAMPLES = 1 << 20
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class OutputOptions(WorkerOptions, InputOptions, RawAudioOptions, ChannelOptions):
    channel: int | Literal["each"] = option(  # type: ignore[assignment]
        -1,
        "Channel to read, from 0; -1 mixes a file's, and takes a table's first; each makes each a speaker",
        low=-1,
    )
    model: str | None = option(None, "shipped (the default), none, or a model of train-segmenter")
    stream: bool = option(False, "Live: read WAV or raw audio, and print each piece within 1 s of its end")
    format: Format | None = option(None, "What is printed, by default a table")
    segments: str | None = option(None, "File for the speech, as Kaldi's segments")
    utt2class: str | None = option(None, "File for the class of each segment")
    utt2spk: str | None = option(None, "File for the speaker of each segment")
    data_dir: str | None = option(None, "Folder for a whole data directory of the speech")
    allow_empty: bool = option(
        False, "Without speech, leave --data-dir unwritten and succeed, as one job of many may"
    )
    rttm: str | None = option(None, "File for the whole timeline, music and silence included, as RTTM")
    csv: str | None = option(None, "File for the whole timeline as CSV")
    json: str | None = option(None, "File for the whole timeline as JSON")
    audacity: str | None = option(None, "File for Audacity's labels; for several recordings, a folder")
    textgrid: str | None = option(None, "File for Praat's TextGrid; for several recordings, a folder")
    srt: str | None = option(None, "File for a subtitle at each segment; for several, a folder")
    plot: str | None = option(None, "File for a plot of the timeline: .png, .pdf or .svg")
    audio_dir: str | None = option(None, "Folder for a WAV file of each segment")
    speech_audio: str | None = option(None, "Audio file, or -, for one recording with only its speech")

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum(getattr(self, name) == "-" for name in (*FILE_FLAGS, "speech_audio")) + bool(self.format) > 1:
            raise InputError("only one output can go to stdout; give the others a file")
        for name in (*FILE_FLAGS, "data_dir", "audio_dir"):
            if has_audio_ending(path := getattr(self, name) or ""):
                raise InputError(f"'{path}' looks like audio, but is given as the output --{flag_name(name)}")
        if self.channel == "each" and (self.stream or self.speech_audio):
            flag = "--stream" if self.stream else "--speech-audio"
            raise InputError(f"{flag} takes one channel or their mix, and not --channel=each")

    @property
    def channel_number(self) -> int:
        """-1 unless one is named."""
        return -1 if self.channel == "each" else self.channel

    @property
    def takes_stdout(self) -> bool:
        return any(getattr(self, name) == "-" for name in (*FILE_FLAGS, "speech_audio"))


class Segmented(NamedTuple):
    """One recording's result."""

    pieces: list[Piece]
    wav_scp_entries: list[str]
    """One, or with ``--channel=each`` one for each channel."""
    duration: float


class Outputs:
    """``count`` is the number of recordings, if it is known beforehand."""

    def __init__(
        self, options: OutputOptions, *, prints: bool, diarises: bool, count: int | None = None
    ) -> None:
        self._options, self._count, self._channel = options, count, max(options.channel_number, 0)
        self._attributes = ["speaker", "channel"] if options.channel == "each" else ["speaker"] * diarises
        self._printed = options.format or ("table" if prints and not options.takes_stdout else None)
        self._has_cut = False
        self._require_room_for(count or 1)
        # Refused now, and not after all the work.
        for name in filter(None, (getattr(options, name) for name in (*FILE_FLAGS, "speech_audio"))):
            require_no_input(name)
        if options.data_dir:
            try:
                require_no_input(Path(options.data_dir, "wav.scp"))
            except OutputError:
                raise OutputError(f"{options.data_dir} is the source; give a new --data-dir") from None

    def cut(self, source: Source, channels: Sequence[LazyChannel], pieces: Sequence[Piece]) -> None:
        """Write the audio of a recording's speech, while it is open."""
        options, recording = self._options, channels[0].recording
        self._require_room_for(1 + self._has_cut)
        self._has_cut, speech = True, [piece for piece in pieces if piece.is_speech]
        form = AudioForm(recording.rate, recording.channels if channels[0].channel is None else 1)
        gain = headroom_gain(recording, source.name) if options.audio_dir or options.speech_audio else 1

        def blocks(piece: Piece) -> Iterator[Floats]:
            start, stop = round(piece.start * form.rate), round(piece.end * form.rate)
            return (
                gain * channels[piece.channel or 0].channels(at, min(at + _BLOCK_SAMPLES, stop))
                for at in range(start, stop, _BLOCK_SAMPLES)
            )

        if options.audio_dir:
            for piece in speech:
                write_audio(piece_path(options.audio_dir, source.key, piece), blocks(piece), form)
        if options.speech_audio:
            write_audio(options.speech_audio, (block for piece in speech for block in blocks(piece)), form)

    def write(self, results: Iterable[tuple[str, Segmented]]) -> None:
        """Print each timeline as it comes, and then write all files."""
        options, recordings = self._options, {}

        def arriving() -> Rows:
            for key, result in results:
                recordings[key] = result
                yield from ((key, piece) for piece in result.pieces)

        if self._printed and self._printed != "segments":
            print_lines(lines_in(self._printed, arriving(), self._channel, self._attributes))
        else:
            recordings.update(results)
        timelines = {key: result.pieces for key, result in recordings.items()}
        rows = [(key, piece) for key in sorted(timelines) for piece in timelines[key]]
        speech = {utterance_key(key, p): (key, p) for key, p in rows if p.is_speech}
        by_key = [speech[key] for key in sorted(speech)]
        if self._printed == "segments":
            print_lines(lines_in("segments", by_key, self._channel))
        for name in _FILE_FORMATS:
            if (path := getattr(options, name)) and name in ENDINGS:
                self._write_each(name, path, timelines)
            elif path:
                write_lines(
                    path,
                    lines_in(name, by_key if name == "segments" else rows, self._channel, self._attributes),
                )
        if options.utt2class:
            write_map(options.utt2class, {key: piece.name for key, (_, piece) in speech.items()})
        if options.utt2spk:
            write_map(options.utt2spk, {key: speaker_key(*row) for key, row in speech.items()})
        if options.plot:
            from kaldi_plugins.segment.tools.plot import plot_timelines

            plot_timelines(options.plot, timelines)
        if options.data_dir and (speech or not options.allow_empty):
            self._write_data_dir(Path(options.data_dir), speech, rows, recordings)
        seconds = sum(piece.end - piece.start for _, piece in by_key)
        speakers = f" of {len({speaker_key(*row) for row in by_key})} speakers" if self._attributes else ""
        _log.info("Found %d segments%s, %.1f s in all.", len(speech), speakers, seconds)

    def _require_room_for(self, count: int) -> None:
        if count > 1 and self._options.speech_audio:
            raise OutputError("--speech-audio holds one recording; for several, give --audio-dir")
        for name in ENDINGS:
            path = getattr(self._options, name)
            if count > 1 and (self._printed == name or path == "-" or (path and os.path.isfile(path))):
                raise OutputError(f"the format {name} holds one recording; for several, give --{name}=FOLDER")

    def _write_each(self, name: Format, path: str, timelines: Mapping[str, Sequence[Piece]]) -> None:
        is_folder = (self._count or len(timelines)) > 1 or path.endswith(os.sep) or os.path.isdir(path)
        if is_folder:
            os.makedirs(path, exist_ok=True)
        for key, pieces in timelines.items():
            if pieces:  # Praat refuses a grid of no length
                own = os.path.join(path, file_name_of(key, ENDINGS[name])) if is_folder else path
                write_lines(own, lines_in(name, ((key, piece) for piece in pieces), 0, self._attributes))

    def _write_data_dir(
        self,
        folder: Path,
        speech: Mapping[str, tuple[str, Piece]],
        rows: Rows,
        recordings: Mapping[str, Segmented],
    ) -> None:
        """wav.scp gives only the channel that was read, so segments has none. A call has sides A and B."""
        if not speech:
            raise InputError(f"there is no speech to put in {folder}")
        lists: dict[str, dict[str, str]] = defaultdict(dict)
        for utterance, (key, piece) in speech.items():
            side = key if piece.channel is None else f"{key}-{channel_letter(piece.channel)}"
            lists["wav.scp"][side] = recordings[key].wav_scp_entries[piece.channel or 0]
            lists["reco2dur"][side] = f"{recordings[key].duration:.7f}".rstrip("0").rstrip(".")
            if piece.channel is not None:
                lists["reco2file_and_channel"][side] = f"{key} {channel_letter(piece.channel)}"
            line = segment_line(Segment(utterance, side, piece.start, piece.end, None))
            lists["segments"][utterance] = line.partition(" ")[2]
            lists["text"][utterance] = ""  # lhotse imports no directory that has none
            lists["utt2spk"][utterance] = speaker_key(key, piece)
            lists["utt2class"][utterance] = piece.name
        if any((piece.channel or 0) > 1 for _, piece in speech.values()):
            del lists["reco2file_and_channel"]  # Kaldi allows only A and B
        rttm = "".join(f"{line}\n" for line in lines_in("rttm", rows, self._channel))
        data = DataLists(dict(lists), {"rttm": rttm.encode(errors="surrogateescape")})
        data.back_up_what_it_replaces(folder)
        data.write(folder)


def print_lines(lines: Iterable[str]) -> None:
    """Each at once, since the next may take long."""
    with open_output("-") as stream:
        for line in lines:
            stream.write(f"{line}\n".encode(errors="surrogateescape"))
            stream.flush()


def piece_path(folder: str, recording: str, piece: Piece) -> Path:
    os.makedirs(folder, exist_ok=True)
    return Path(folder, file_name_of(utterance_key(recording, piece), ".wav"))


def earlier_pieces(options: OutputOptions) -> Iterable[Path]:
    """The files of a former run with this ``--audio-dir``."""
    return Path(options.audio_dir).glob(f"*{2 * ('-' + 8 * '[0-9]')}.wav") if options.audio_dir else ()


def warn_without_speech(name: str, kinds: Collection[str]) -> None:
    if {*SPEECH_KINDS, SPEECH}.isdisjoint(kinds):
        reason = f"it is all {' and '.join(sorted(kinds))}" if kinds else "it is under a frame long"
        _log.warning("%s: no speech: %s", name, reason)
