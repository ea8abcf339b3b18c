"""What the tools that take whole recordings share: they read a stretch at a time, however long these are."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, skippable_if
from kaldi_plugins.io.audio import Recording
from kaldi_plugins.io.segments import choose_channel
from kaldi_plugins.io.specifiers import parse_rspecifier
from kaldi_plugins.io.table_reader import read_recordings
from kaldi_plugins.jobs.audio_stage import ChannelOptions


@dataclass(frozen=True)
class LazyChannel:
    """One channel of an open recording, which can be sliced like an array."""

    recording: Recording
    channel: int
    permissive: bool

    def __len__(self) -> int:
        return self.recording.length

    def __getitem__(self, stretch: slice) -> Floats:
        with skippable_if(self.permissive):
            return self.recording.read(self.channel, *stretch.indices(len(self))[:2]).samples


def read_channels(
    rspecifier: str, options: ChannelOptions, wanted: Callable[[str], bool] = bool
) -> Iterator[tuple[str, LazyChannel]]:
    """Each is open until the next is asked for."""
    seen, permissive = set(), parse_rspecifier(rspecifier).permissive
    for key, recording in read_recordings(rspecifier, wanted):
        if key in seen:
            raise InputError(f"{rspecifier} holds the recording '{key}' twice")
        seen.add(key)
        yield key, LazyChannel(recording, choose_channel(key, recording, options.channel), permissive)
