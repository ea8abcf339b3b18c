"""What the tools that take whole recordings share: they read a stretch at a time, however long these are."""

from collections.abc import Callable, Iterator

from kaldi_plugins.errors import InputError
from kaldi_plugins.features.tools.audio_options import ChannelOptions
from kaldi_plugins.io.audio.lazy_channel import LazyChannel
from kaldi_plugins.io.kaldi.segments import choose_channel
from kaldi_plugins.io.kaldi.specifiers import parse_rspecifier
from kaldi_plugins.io.kaldi.table_reader import read_recordings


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
