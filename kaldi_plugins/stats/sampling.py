"""Reservoir sampling of a stream of frames, so that training takes the same memory on any corpus."""

import numpy as np

from kaldi_plugins.arrays import Floats, Ints

_BLOCK_ROWS = 1 << 20


class Reservoir:
    """Keeps at most ``capacity`` of the rows that are added, each with the same probability.

    Which rows those are depends only on their places in the stream. So jobs can each take a shard of it,
    ``skip`` the rest, and between them hold the very sample that one process would have drawn.
    """

    def __init__(self, capacity: int, seed: int = 0) -> None:
        self.seen = 0
        self._capacity = capacity
        self._random = np.random.default_rng(seed)
        self._rows: Floats = np.empty((0, 0), np.float32)
        self._is_held = np.zeros(capacity, bool)

    @property
    def rows(self) -> Floats:
        return self._rows[: self.seen]

    @property
    def is_whole(self) -> bool:
        return bool(self._is_held[: self.seen].all())

    def add(self, rows: Floats) -> None:
        slots = self._draw_slots(len(rows))
        kept = slots < self._capacity
        self.put(slots[kept], rows[kept])

    def skip(self, count: int) -> None:
        """Let pass that many rows which another job holds."""
        for start in range(0, count, _BLOCK_ROWS):
            slots = self._draw_slots(min(_BLOCK_ROWS, count - start))
            self._is_held[slots[slots < self._capacity]] = False

    def held(self) -> tuple[Ints, Floats]:
        """The slots of the sample that were filled here, and their rows."""
        slots = np.flatnonzero(self._is_held)
        return slots, self._rows[slots]

    def put(self, slots: Ints, rows: Floats) -> None:
        if not self._rows.size:
            self._rows = np.empty((self._capacity, rows.shape[1]), np.float32)
        self._rows[slots], self._is_held[slots] = rows, True

    def _draw_slots(self, count: int) -> Ints:
        arrivals = self.seen + np.arange(count)
        self.seen += count
        return np.where(arrivals < self._capacity, arrivals, self._random.integers(arrivals + 1))
