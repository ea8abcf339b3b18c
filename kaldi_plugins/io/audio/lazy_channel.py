"""One channel of an open recording, which is read a stretch at a time, however long it is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kaldi_plugins.arrays import Floats, in_blocks
from kaldi_plugins.errors import skippable_if
from kaldi_plugins.io.audio.mixdown import Mixer, channel_gains, energies
from kaldi_plugins.io.audio.recording import Recording

_CHECKED_SAMPLES = 1 << 20
_MIXED_BLOCKS = 32


@dataclass(frozen=True)
class LazyChannel:
    """It can be sliced like an array, with indices from 0 up. A ``channel`` of None is the mixdown of all."""

    recording: Recording
    channel: int | None
    permissive: bool = False

    def __len__(self) -> int:
        with skippable_if(self.permissive):
            return self.recording.length

    def __getitem__(self, stretch: slice) -> Floats:
        start = stretch.start or 0
        if self.channel is not None or self.recording.channels == 1:
            return self.channels(start, stretch.stop)[:, 0]
        # Whole blocks on a fixed grid, from the one before: so a sample is the same in any stretch.
        size, stop = -(-self.recording.rate // 2), len(self) if stretch.stop is None else stretch.stop
        first, last = max(start // size - 1, 0) * size, -(-stop // size) * size
        gains, mixer, mixed = self._gains, Mixer(), [np.zeros(0, np.float32)]
        for at in range(first, last, _MIXED_BLOCKS * size):
            samples = self.channels(at, min(at + _MIXED_BLOCKS * size, last))
            if not len(samples):
                break
            mixed += [mixer.mix(block, gains) for block in in_blocks(samples, size)]
        return np.concatenate(mixed)[start - first : max(stop - first, 0)]

    def channels(self, start: int, stop: int | None) -> Floats:
        """Of shape (samples, channels): those that it is made of."""
        with skippable_if(self.permissive):
            if self.channel is None:
                return self.recording.read_channels(start, stop)
            return self.recording.read(self.channel, start, stop).samples[:, None]

    def check(self) -> None:
        """Read it once through, so that any damage shows now."""
        for start in range(0, len(self), _CHECKED_SAMPLES):
            self.channels(start, start + _CHECKED_SAMPLES)

    @cached_property
    def _gains(self) -> Floats:
        recording, powers = self.recording, np.zeros(self.recording.channels)
        if recording.centre is not None:
            with skippable_if(self.permissive):
                for block in recording.blocks():
                    powers += energies(block)
        return channel_gains(powers, recording.centre)
