"""Restoring files, tables and live audio."""

from collections.abc import Sequence
from dataclasses import dataclass

from kaldi_plugins.io.audio.live import LiveAudio
from kaldi_plugins.io.audio.recording import Recording
from kaldi_plugins.restore.model import RestoreModel
from kaldi_plugins.restore.restorer import BLOCK_SECONDS, RestoreOptions, RestoreStream
from kaldi_plugins.run.audio import Source
from kaldi_plugins.run.audio_filter import Filtered, LiveFilterOptions, filter_audio


@dataclass(frozen=True, kw_only=True)
class RestorationOptions(LiveFilterOptions, RestoreOptions):
    pass


def restore_files(names: Sequence[str], destination: str, options: RestorationOptions) -> None:
    model = RestoreModel.load(options.model)

    def restore(_source: Source, recording: Recording) -> Filtered:
        stream = RestoreStream(recording.rate, model=model, strength=options.strength, live=False)
        length, size = recording.length, BLOCK_SECONDS * recording.rate
        pieces = (
            stream.restored(recording.read_channels(start, start + size), last=start + size >= length)
            for start in range(0, length, size)
        )
        return Filtered(pieces, recording.channels, length)

    def restore_live(audio: LiveAudio) -> Filtered:
        stream = RestoreStream(audio.rate, model=model, strength=options.strength, live=True)
        return Filtered(stream.run(audio), audio.channels)

    filter_audio(names, destination, options, restore, restore_live)
