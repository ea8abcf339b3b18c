"""Any stretch of audio from a decoder that only runs forwards, or that is not exact after a seek."""

import tempfile
from collections import deque
from collections.abc import Callable, Generator
from contextlib import closing
from typing import IO, NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.streams import temporary_space

BLOCK_VALUES = 1 << 17
_KEPT_VALUES = 1 << 21
_MAX_PASSES = 4


class Block(NamedTuple):
    samples: Floats
    """Float32 of shape (samples, channels), from -1 to 1."""
    rate: int
    sample_format: str
    centre: int | None = None
    """Of surround sound, the channel that holds the dialogue."""


Blocks = Generator[Block, None, None]
"""One pass over a file. It has a block or more, even if that is empty."""


class ForwardDecoder:
    """Keeps the last few megabytes, so overlapping stretches cost one pass and no more memory.

    To go further back it starts again. After a few such passes it decodes all into a temporary file, so that
    no order of stretches takes more than linear time.
    """

    def __init__(self, start_pass: Callable[[], Blocks]) -> None:
        self._start_pass, self._blocks, self._passes = start_pass, start_pass(), 1
        samples, self.rate, self.sample_format, self.centre = next(self._blocks)
        self.channels: int = samples.shape[1]
        self._kept, self._first, self._end = deque([samples]), 0, len(samples)
        self._length: int | None = None
        self._failure: InputError | None = None
        self._copy: IO[bytes] | None = None

    @property
    def length(self) -> int:
        """Counted, since the headers of these formats may hold an estimate or nothing."""
        while self._length is None:
            self._decode_on(self._end)
        return self._length

    def read(self, start: int, count: int) -> Floats:
        """Shape (count, channels), or less at the end."""
        if start < self._first and not self._copy:
            self._start_again()
        if self._copy:
            self._copy.seek(4 * self.channels * start)
            data = self._copy.read(4 * self.channels * count)
            return np.frombuffer(data, np.float32).reshape(-1, self.channels)
        while self._end < start + count and self._end != self._length:
            self._decode_on(start)
        pieces, first = [np.zeros((0, self.channels), np.float32)], self._first
        for samples in self._kept:
            pieces.append(samples[max(start - first, 0) : max(start + count - first, 0)])
            first += len(samples)
        return np.concatenate(pieces)

    def close(self) -> None:
        self._blocks.close()
        if self._copy:
            self._copy.close()

    def _decode_on(self, needed_from: int) -> None:
        if self._failure:  # a generator that has failed would seem to have ended
            raise InputError(*self._failure.args)
        try:
            block = next(self._blocks, None)
        except InputError as error:
            self._failure = InputError(*error.args)
            raise
        if block is None:
            self._length = self._end
            return
        self._kept.append(block.samples)
        self._end += len(block.samples)
        keep_from = min(needed_from, self._end - _KEPT_VALUES // self.channels)
        while self._first + len(self._kept[0]) < keep_from:
            self._first += len(self._kept.popleft())

    def _start_again(self) -> None:
        self._blocks.close()
        self._blocks, self._passes, self._failure = self._start_pass(), self._passes + 1, None
        self._kept.clear()
        self._first = self._end = 0
        if self._passes > _MAX_PASSES:
            with temporary_space("its samples"), closing(self._start_pass()) as blocks:
                copy = tempfile.TemporaryFile()  # noqa: SIM115
                copy.writelines(block.samples.tobytes() for block in blocks)
                copy.flush()
            self._copy, self._length = copy, copy.tell() // (4 * self.channels)
