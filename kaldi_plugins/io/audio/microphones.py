"""Several files as the channels of one recording."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.audio.recording import Recording, open_recording
from kaldi_plugins.io.streams import FileName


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
