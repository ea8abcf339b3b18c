"""One channel of an open recording, which is read a stretch at a time, however long it is."""

from dataclasses import dataclass

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import skippable_if
from kaldi_plugins.io.audio.recording import Recording

_CHECKED_SAMPLES = 1 << 20


@dataclass(frozen=True)
class LazyChannel:
    """It can be sliced like an array, with indices from 0 up. A ``channel`` of None is the mean of all."""

    recording: Recording
    channel: int | None
    permissive: bool = False

    def __len__(self) -> int:
        with skippable_if(self.permissive):
            return self.recording.length

    def __getitem__(self, stretch: slice) -> Floats:
        return mixed_down(self.channels(stretch.start or 0, stretch.stop))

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


def mixed_down(samples: Floats) -> Floats:
    """The mean of the channels, without NumPy's slow reduction over a short axis."""
    first, *others = samples.T
    return sum(others, first) / samples.shape[1] if others else first
