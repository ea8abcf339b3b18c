"""Restoring files, tables and live audio."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass

from kaldi_plugins.errors import InputError, OutputError
from kaldi_plugins.io.audio.live import LiveAudio
from kaldi_plugins.io.audio.recording import Recording
from kaldi_plugins.options import option
from kaldi_plugins.restore.restorer import RestoreOptions, RestoreStream, block_length
from kaldi_plugins.run.audio import Source
from kaldi_plugins.run.audio_filter import Filtered, LiveFilterOptions, filter_audio


@dataclass(frozen=True, kw_only=True)
class RestorationOptions(LiveFilterOptions, RestoreOptions):
    channel: int = option(-1, "The one channel to restore and write, from 0; -1 restores each", low=-1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.beamform and self.channel >= 0:
            raise InputError("--beamform combines all channels, and --channel picks one; give one of them")

    def columns(self, channels: int) -> tuple[slice, int]:
        """Which channels are read, and how many are written."""
        if self.channel >= channels:
            raise InputError(f"channel {self.channel} was asked for, but it has {channels}, counted from 0")
        if self.channel >= 0:
            return slice(self.channel, self.channel + 1), 1
        return slice(None), 1 if self.beamform else channels


def restore_files(names: Sequence[str], destination: str, options: RestorationOptions) -> None:
    keywords = options.keywords()
    if options.beamform:
        _require_no_microphone(destination, names)

    def restore(_source: Source, recording: Recording) -> Filtered:
        stream = RestoreStream(recording.rate, live=False, **keywords)
        columns, channels = options.columns(recording.channels)
        length, size = recording.length, block_length(recording.rate, recording.channels)
        pieces = (
            stream.restored(
                recording.read_channels(start, start + size)[:, columns], last=start + size >= length
            )
            for start in range(0, length, size)
        )
        return Filtered((piece.reshape(-1, channels) for piece in pieces), channels, length)

    def restore_live(audio: LiveAudio) -> Filtered:
        stream, (columns, channels) = RestoreStream(audio.rate, **keywords), options.columns(audio.channels)
        pieces = stream.run(piece[:, columns] for piece in audio)
        return Filtered((piece.reshape(-1, channels) for piece in pieces), channels)

    filter_audio(names, destination, options, restore, restore_live, as_microphones=options.beamform)


def _require_no_microphone(destination: str, names: Sequence[str]) -> None:
    """After ``--beamform mic*.wav``, with the output forgotten, the last microphone would take its place."""
    patterns = {re.sub(r"\d+", "0", name) for name in (*names, destination)}
    if len(names) > 1 and len(patterns) == 1 and os.path.isfile(destination):
        raise OutputError(f"'{destination}' looks like one of the microphones; name the output after them")
