"""Transitions between a show's segments: with pauses, or with overlaps and slow fades as on the air."""

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.levels import amplitude

_CROSS_FADE_SECONDS = 1.0
_LONG_FADE_SECONDS = (3.0, 6.0)
_OVERLAP_SECONDS = (0.3, 1.0)
_OVERLAPPED_SHARE = 1 / 3
_PAUSE_DB = 25  # below the loudest 10 ms
_KEPT_SECONDS = 0.03  # for weak sounds at the edge of a word


class CleanJoins:
    """Each turn starts and ends with its pause, and music fades over a second around the join."""

    def __init__(self, rate: int) -> None:
        self._rate = rate

    def trim(self, speech: Floats) -> Floats:
        return speech

    def overlap(self) -> int:
        """Samples by which the next voice starts early."""
        return 0

    def fade(self, edge: int, lengths: tuple[int, int], gains: tuple[float, float]) -> tuple[int, int]:
        """Where the music leaves the gain of the segment before the edge, and reaches that of the next."""
        half = round(_CROSS_FADE_SECONDS * self._rate / 2)
        before, after = (
            min(half, length // 2) if gain else half for length, gain in zip(lengths, gains, strict=True)
        )
        return edge - before, edge + after


class HardJoins(CleanJoins):
    """No pause at a join, some voices overlap, and music fades slowly, under the side where it is lower."""

    def __init__(self, rate: int, random: np.random.Generator) -> None:
        super().__init__(rate)
        self._random = random

    def trim(self, speech: Floats) -> Floats:
        size, kept = self._rate // 100, round(_KEPT_SECONDS * self._rate)
        levels = speech[: len(speech) // size * size].reshape(-1, size).std(axis=1)
        loud = np.flatnonzero(levels >= levels.max() * amplitude(-_PAUSE_DB)) * size
        return speech[max(loud[0] - kept, 0) : loud[-1] + size + kept]

    def overlap(self) -> int:
        if self._random.random() >= _OVERLAPPED_SHARE:
            return 0
        return round(self._random.uniform(*_OVERLAP_SECONDS) * self._rate)

    def fade(self, edge: int, lengths: tuple[int, int], gains: tuple[float, float]) -> tuple[int, int]:
        wanted = round(self._random.uniform(*_LONG_FADE_SECONDS) * self._rate)
        if gains[0] < gains[1]:
            return edge - min(wanted, lengths[0] // 2), edge
        return edge, edge + min(wanted, lengths[1] // 2)
