"""Kaldi's ``segments`` file, and the utterances that it cuts from recordings."""

import logging
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass

from kaldi_plugins.errors import InputError, blame, skippable_if
from kaldi_plugins.io.audio.recording import Recording, Waveform, open_recording
from kaldi_plugins.io.kaldi.specifiers import parse_rspecifier
from kaldi_plugins.io.kaldi.table_reader import Unread, read_recordings, read_script, skip_if_permitted
from kaldi_plugins.io.protection import protect
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.text import Line, parse_float, parse_int, read_keyed_lines, write_lines

ALL_CHANNELS = -2
"""In the place of a channel, for a beamformer: the samples are then (samples, channels)."""
MAX_OVERSHOOT = 0.5
"""Seconds by which a segment may end after its recording, as in Kaldi."""

_MAX_OPEN_RECORDINGS = 16
_NEVER = 1e8  # seconds; later times would overflow a file offset
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Segment:
    """A stretch of a recording, in seconds. An ``end`` of -1 is the recording's end."""

    key: str
    recording: str
    start: float
    end: float
    channel: int | None = None


def segment_key(recording: str, start: float, end: float) -> str:
    """A key with the times in hundredths of a second, so that a recording's segments sort in order."""
    return f"{recording}-{round(100 * start):08}-{round(100 * end):08}"


def read_segments(name: FileName, wanted: Callable[[str], bool] = bool) -> list[Segment]:
    """Those whose key is ``wanted``. As in Kaldi, one that covers no time is skipped with a warning."""
    segments = []
    for key, line in read_keyed_lines(name):
        with blame(line.place):
            fields = line.fields()
            if len(fields) not in (3, 4):
                raise InputError("expected 'utterance recording start end', and optionally a channel")
            start, end = parse_float(fields[1]), parse_float(fields[2])
            if start < 0:
                raise InputError(f"it starts at {fields[1]} s, before its recording does")
            channel = parse_int(fields[3]) if len(fields) == 4 else None
        if not wanted(key):
            continue
        if end > start or end == -1:
            segments.append(Segment(key, fields[0], start, end, channel))
        else:
            warn_of_empty(f"{line.place}: {key}", start, end)
    return segments


def warn_of_empty(place: str, start: float, end: float) -> None:
    _log.warning("%s: %g to %g s is no stretch of time; skipped", place, start, end, extra={"skipped": True})


def write_segments(name: FileName, segments: Iterable[Segment]) -> None:
    write_lines(name, map(segment_line, segments))


def segment_line(segment: Segment) -> str:
    channel = "" if segment.channel is None else f" {segment.channel}"
    return f"{segment.key} {segment.recording} {segment.start:.3f} {segment.end:.3f}{channel}"


def read_waveforms(
    rspecifier: str,
    *,
    segments: FileName | None = None,
    channel: int = -1,
    wanted: Callable[[str], bool] = bool,
) -> Iterator[tuple[str, Waveform]]:
    """Each utterance of an audio table: its recordings whole, or as a ``segments`` file cuts them.

    Utterances come in the order of the table, or of ``segments``. A ``channel`` of -1 expects mono, and
    otherwise warns and takes the first. A segment's own channel comes before it. Audio is only decoded if
    its utterance's key is ``wanted``.
    """
    if segments is not None:
        yield from _read_segmented(rspecifier, segments, channel, wanted)
        return
    specifier = parse_rspecifier(rspecifier)
    for key, recording in read_recordings(rspecifier, wanted):
        with skip_if_permitted(specifier), blame(key):
            yield key, _read(key, recording, channel)


def list_waveforms(
    rspecifier: str, *, segments: FileName | None = None, channel: int = -1
) -> Iterator[tuple[str, Waveform | Unread[Waveform]]]:
    """Like ``read_waveforms``, but the whole recordings of an scp are left for any process to read."""
    specifier = parse_rspecifier(rspecifier)
    if segments is not None or not specifier.is_script:
        return read_waveforms(rspecifier, segments=segments, channel=channel)
    lines = read_script(specifier.name)
    return ((key, _ListedAudio(key, line, channel, specifier.permissive)) for key, line in lines)


class _ListedAudio(Unread[Waveform]):
    def __init__(self, key: str, line: Line, channel: int, permissive: bool) -> None:
        self._key, self._line, self._channel, self._permissive = key, line, channel, permissive
        protect(line.text)  # here, since a worker may read it

    def read(self) -> Waveform:
        place = f"{self._line.place}: {self._key}"
        with skippable_if(self._permissive), blame(place), open_recording(self._line.text) as recording:
            return _read(self._key, recording, self._channel)


def choose_channel(key: str, recording: Recording, channel: int) -> int:
    if channel == -1 and recording.channels > 1:
        _log.warning("%s has %d channels; using the first (choose with --channel)", key, recording.channels)
    return 0 if channel == -1 else channel


def _read(key: str, recording: Recording, channel: int, start: int = 0, stop: int | None = None) -> Waveform:
    if channel == ALL_CHANNELS:
        return Waveform(recording.read_channels(start, stop), recording.rate)
    return recording.read(choose_channel(key, recording, channel), start, stop)


def _read_segmented(
    rspecifier: str, name: FileName, channel: int, wanted: Callable[[str], bool]
) -> Iterator[tuple[str, Waveform]]:
    specifier = parse_rspecifier(rspecifier)
    segments = read_segments(name, wanted)
    uses = Counter(segment.recording for segment in segments)
    source = (
        _ListedRecordings(specifier.name) if specifier.is_script else _ArchivedRecordings(rspecifier, uses)
    )
    with closing(source):
        for segment in segments:
            with skip_if_permitted(specifier), blame(f"{name}: {segment.key}"):
                recording = source.get(segment.recording)
                if recording is None:
                    raise InputError(f"its recording '{segment.recording}' is not in {rspecifier}")
                yield segment.key, _cut(recording, segment, channel)
            uses[segment.recording] -= 1
            if not uses[segment.recording]:
                source.release(segment.recording)
        if isinstance(source, _ArchivedRecordings):
            source.read_to_end()


class _ListedRecordings:
    """The recordings of an scp. The last few stay open, since sorting by speaker interleaves them."""

    def __init__(self, script: str) -> None:
        self._lines = dict(read_script(script))
        self._open: dict[str, tuple[Recording, ExitStack]] = {}  # the most recently used is last

    def get(self, key: str) -> Recording | None:
        if key not in self._lines:
            return None
        if key not in self._open:
            if len(self._open) == _MAX_OPEN_RECORDINGS:
                self.release(next(iter(self._open)))
            line, stack = self._lines[key], ExitStack()
            with blame(f"{line.place}: {key}"):
                self._open[key] = stack.enter_context(open_recording(line.text)), stack
        self._open[key] = self._open.pop(key)
        return self._open[key][0]

    def release(self, key: str) -> None:
        if key in self._open:
            self._open.pop(key)[1].close()

    def close(self) -> None:
        for key in list(self._open):
            self.release(key)


class _ArchivedRecordings:
    """The recordings of an archive, which is read once. Those that come before their turn wait in memory."""

    def __init__(self, rspecifier: str, wanted: Container[str]) -> None:
        self._table = read_recordings(rspecifier, wanted.__contains__)
        self._held: dict[str, Recording] = {}

    def get(self, key: str) -> Recording | None:
        while key not in self._held and (entry := next(self._table, None)):
            self._held[entry[0]] = entry[1]
        return self._held.get(key)

    def release(self, key: str) -> None:
        self._held.pop(key, None)

    def read_to_end(self) -> None:
        """Only the end tells whether the command that wrote the archive succeeded."""
        next(self._table, None)

    def close(self) -> None:
        self._held.clear()


def _cut(recording: Recording, segment: Segment, channel: int) -> Waveform:
    if segment.channel is not None and channel != ALL_CHANNELS:
        channel = segment.channel
    start, end = (int(min(time, _NEVER) * recording.rate + 0.5) for time in (segment.start, segment.end))
    stop = None if segment.end == -1 else end
    audio = _read(segment.key, recording, channel, start, stop)
    # Only a short read asks for the duration, which costs a pass over a lossy file.
    is_short = not len(audio.samples) or (stop is not None and start + len(audio.samples) < stop)
    if is_short and max(segment.start, segment.end) > recording.duration + MAX_OVERSHOOT:
        raise InputError(
            f"it runs from {segment.start:g} to {segment.end:g} s, but {segment.recording} lasts "
            f"{recording.duration:g} s"
        )
    return audio
