"""What WPE and the beamformer share: a linear filter that the mask steers, designed anew for each block."""

import abc
from collections import deque
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.restore.buffers import Queue
from kaldi_plugins.restore.spectra import Spectra


class Blocks(NamedTuple):
    """A block's filter is learnt from the blocks around it."""

    frames: int
    before: int
    after: int


class AdaptiveFilter(abc.ABC):
    """Works on spectra of shape (frames, channels, bins), up to ``bins``.

    With no blocks ``after``, it is live: a frame goes through the latest filter that earlier frames have
    given, which adds no delay.
    """

    def __init__(self, bins: int, blocks: Blocks, *, history: int = 0, lag: int = 0) -> None:
        """The filter reads ``history`` earlier frames. Live, a frame's guide comes ``lag`` frames late."""
        self._bins, self._blocks, self._history = bins, blocks, history
        self._guides, self._to_measure, self._to_filter = Queue(), Queue(history), Queue(history)
        self._measured = self._designed = 0
        self._slots = blocks.before + 1 + blocks.after
        self._statistics: list[Spectra] = []
        # Each filter, with the number of frames that it has yet to take. None lets them pass.
        self._filters: deque[tuple[Spectra | None, int]] = deque()
        if not blocks.after:
            self._filters.append((None, blocks.frames + lag))

    def _filter(self, spectra: Spectra, guides: Floats, last: bool) -> Spectra:
        """The frames that are ready. A frame's guide tells ``_measure`` where its speech is."""
        self._to_measure.put(spectra[..., : self._bins])
        self._to_filter.put(spectra)
        self._guides.put(guides)
        while len(self._guides) >= (1 if last else self._blocks.frames):
            self._measure_block()
            if self._measured > self._blocks.after:
                self._design_block()
        while last and self._designed < self._measured:
            self._design_block()
        ready = [self._unfiltered(spectra[:0]).astype(np.complex64)]
        while self._filters and len(self._to_filter):
            weights, left = self._filters.popleft()
            known = self._to_filter.take(left)
            ready.append(self._unfiltered(known[self._history :]).astype(np.complex64))
            if weights is not None:
                ready[-1][..., : self._bins] = self._apply(weights, known[..., : self._bins])
            if left > len(ready[-1]):
                self._filters.appendleft((weights, left - len(ready[-1])))
        return np.concatenate(ready)

    def _measure_block(self) -> None:
        guides = self._guides.take(self._blocks.frames)
        found = self._measure(self._to_measure.take(len(guides)), guides)
        if not self._statistics:
            self._statistics = [np.zeros((self._slots, *each.shape), each.dtype) for each in found]
        for ring, each in zip(self._statistics, found, strict=True):
            ring[self._measured % self._slots] = each
        self._measured += 1

    def _design_block(self) -> None:
        filled = min(self._measured, self._slots)
        numbers = self._measured - 1 - (self._measured - 1 - np.arange(filled)) % self._slots
        reach = max(self._blocks.before, self._blocks.after) + 1
        nearness = np.minimum(2 - 2 * abs(numbers - self._designed) / reach, 1).clip(0).astype(np.float32)
        rings = [ring[:filled] for ring in self._statistics]
        self._filters.append(
            (self._design(rings, nearness, self._designed % self._slots), self._blocks.frames)
        )
        self._designed += 1

    @abc.abstractmethod
    def _measure(self, spectra: Spectra, guides: Floats) -> tuple[Spectra, ...]:
        """A block's statistics, from its spectra with their history."""

    @abc.abstractmethod
    def _design(self, statistics: list[Spectra], nearness: Floats, own: int) -> Spectra | None:
        """The filter of block ``own``. Each statistic has a row for each block, as has ``nearness``."""

    @abc.abstractmethod
    def _apply(self, weights: Spectra, spectra: Spectra) -> Spectra:
        """The filtered frames, from those frames with their history."""

    def _unfiltered(self, spectra: Spectra) -> Spectra:
        """The output where there is no filter."""
        return spectra


def weighted_sum(weights: Floats, rows: Spectra) -> Spectra:
    """Over the first axis of complex64 rows, in real arithmetic."""
    return (weights @ rows.reshape(len(rows), -1).view(np.float32)).view(np.complex64).reshape(rows.shape[1:])


def same_source(likeness: Floats, own: int, low: float, high: float) -> Floats:
    """From 0 to 1 for each block: whether its talker stands where that of block ``own`` does.

    ``likeness`` is to that block. It counts as a share of the best other block's, from ``low`` to ``high``;
    the block's likeness to itself is inflated by its own noise, and so only bounds that from below.
    """
    best = max(np.delete(likeness, own).max(initial=0), 0.3 * likeness[own])
    if not best > 0:
        return np.ones_like(likeness)
    return ((likeness / best - low) / (high - low)).clip(0.02, 1)
