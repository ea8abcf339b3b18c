"""Several files as the channels of one recording."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.audio.recording import Recording, open_recording
from kaldi_plugins.io.streams import FileName, is_input_pipe, split_offset

_SLACK_SECONDS, _CLOCK_DRIFT = 0.1, 1e-3


def listed_files(entry: str) -> list[str]:
    """The files on a line of an scp, as in BeamformIt's lists. A command, or a name with spaces, is one."""
    return [entry] if is_input_pipe(entry) or os.path.exists(split_offset(entry)[0]) else entry.split()


@contextmanager
def open_microphones(names: Sequence[FileName], track: int | None = None) -> Iterator[Recording]:
    """All their channels, in order. The others are cut, or padded with silence, to the first one's length."""
    with ExitStack() as stack:
        files = [(str(name), stack.enter_context(open_recording(name, track))) for name in names]
        first_name, first = files[0]
        for name, file in files:
            if file.rate != first.rate:
                raise InputError(
                    f"{name} is at {file.rate} Hz and {first_name} at {first.rate} Hz; resample one with sox"
                )
            if abs(file.duration - first.duration) > _SLACK_SECONDS + _CLOCK_DRIFT * first.duration:
                raise InputError(
                    f"{name} lasts {file.duration:.2f} s and {first_name} {first.duration:.2f} s, so they "
                    "are not microphones of one recording"
                )
        yield _Microphones(files)


class _Microphones(Recording):
    def __init__(self, files: list[tuple[str, Recording]]) -> None:
        self._files, self._first = files, files[0][1]
        channels = sum(file.channels for _, file in files)
        super().__init__(self._first.rate, channels, self._first.sample_format)

    @property
    def length(self) -> int:
        return self._first.length

    def _read(self, channel: int | slice, start: int, count: int) -> Floats:
        parts = []
        for name, file in self._files:
            with blame(name):
                parts.append(file.read_channels(start, start + count))
            count = len(parts[0])
        return np.hstack([np.pad(part, ((0, count - len(part)), (0, 0))) for part in parts])[:, channel]
