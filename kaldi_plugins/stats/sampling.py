"""A uniform sample of a stream of frames, so that training takes the same memory on any corpus."""

import numpy as np

from kaldi_plugins.arrays import Floats


class Reservoir:
    """Keeps at most ``capacity`` of the rows that are added, each with the same probability."""

    def __init__(self, capacity: int, seed: int = 0) -> None:
        self.seen = 0
        self._capacity = capacity
        self._random = np.random.default_rng(seed)
        self._rows: Floats = np.empty((0, 0), np.float32)

    @property
    def rows(self) -> Floats:
        return self._rows[: self.seen]

    def add(self, rows: Floats) -> None:
        if not self.seen:
            self._rows = np.empty((self._capacity, rows.shape[1]), np.float32)
        arrivals = self.seen + np.arange(len(rows))
        slots = np.where(arrivals < self._capacity, arrivals, self._random.integers(arrivals + 1))
        kept = slots < self._capacity
        self._rows[slots[kept]] = rows[kept]
        self.seen += len(rows)
