"""Kaldi's ``segments`` file, and the utterances that it cuts from recordings."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.audio import Recording, Waveform
from kaldi_plugins.io.specifiers import parse_rspecifier
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.table_reader import read_recordings
from kaldi_plugins.io.text import parse_float, parse_int, read_keyed_lines, write_lines

MAX_OVERSHOOT = 0.5
"""Seconds by which a segment may end after its recording, as in Kaldi."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Segment:
    """A stretch of a recording, in seconds. An ``end`` of -1 is the recording's end."""

    key: str
    recording: str
    start: float
    end: float
    channel: int | None = None


def read_segments(name: FileName) -> list[Segment]:
    segments = []
    for key, line in read_keyed_lines(name):
        with blame(line.place):
            fields = line.fields()
            if len(fields) not in (3, 4):
                raise InputError("expected 'utterance recording start end', and optionally a channel")
            start, end = parse_float(fields[1]), parse_float(fields[2])
            if start < 0 or (end <= start and end != -1):
                raise InputError(f"{fields[1]} to {fields[2]} s is no stretch of time")
            channel = parse_int(fields[3]) if len(fields) == 4 else None
            segments.append(Segment(key, fields[0], start, end, channel))
    return segments


def write_segments(name: FileName, segments: Iterable[Segment]) -> None:
    def line(segment: Segment) -> str:
        channel = "" if segment.channel is None else f" {segment.channel}"
        return f"{segment.key} {segment.recording} {segment.start:.3f} {segment.end:.3f}{channel}"

    write_lines(name, map(line, segments))


def read_waveforms(
    rspecifier: str, *, segments: FileName | None = None, channel: int = -1
) -> Iterator[tuple[str, Waveform]]:
    """Each utterance of an audio table: its recordings whole, or as a ``segments`` file cuts them.

    Each recording is opened once, so utterances come in the order of their recordings. A ``channel`` of -1
    expects mono, and otherwise warns and takes the first. A segment's own channel comes before it.
    """
    if segments is not None:
        yield from _read_segmented(rspecifier, segments, channel)
        return
    for key, recording in read_recordings(rspecifier):
        with blame(key):
            waveform = recording.read(choose_channel(key, recording, channel))
        yield key, waveform


def choose_channel(key: str, recording: Recording, channel: int) -> int:
    if channel == -1 and recording.channels > 1:
        _log.warning("%s has %d channels; using the first (choose with --channel)", key, recording.channels)
    return 0 if channel == -1 else channel


def _read_segmented(rspecifier: str, name: FileName, channel: int) -> Iterator[tuple[str, Waveform]]:
    waiting: dict[str, list[Segment]] = defaultdict(list)
    for segment in read_segments(name):
        waiting[segment.recording].append(segment)
    for key, recording in read_recordings(rspecifier, waiting.__contains__):
        for segment in waiting.pop(key):
            with blame(f"{name}: {segment.key}"):
                waveform = _cut(recording, segment, channel)
            yield segment.key, waveform
    for key, (segment, *_) in waiting.items():
        problem = f"{name}: {segment.key}: its recording '{key}' is not in {rspecifier}"
        if not parse_rspecifier(rspecifier).permissive:
            raise InputError(problem)
        _log.warning("%s; skipped", problem, extra={"skipped": True})


def _cut(recording: Recording, segment: Segment, channel: int) -> Waveform:
    if segment.start > recording.duration or segment.end > recording.duration + MAX_OVERSHOOT:
        raise InputError(
            f"it runs from {segment.start:g} to {segment.end:g} s, but {segment.recording} lasts "
            f"{recording.duration:g} s"
        )
    if segment.channel is not None:
        channel = segment.channel
    stop = None if segment.end == -1 else int(segment.end * recording.rate + 0.5)
    start = int(segment.start * recording.rate + 0.5)
    return recording.read(choose_channel(segment.key, recording, channel), start, stop)
