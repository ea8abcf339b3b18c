"""What the steps of a stream keep while they wait for later frames."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kaldi_plugins.arrays import Floats


class Queue:
    """Rows, first in and first out. ``take`` puts the ``history`` rows before them in front, at first 0."""

    def __init__(self, history: int = 0) -> None:
        self._rows: NDArray[Any] | None = None
        self._history = history

    def __len__(self) -> int:
        return 0 if self._rows is None else len(self._rows) - self._history

    def put(self, rows: NDArray[Any]) -> None:
        if self._rows is None:
            self._rows = np.zeros((self._history, *rows.shape[1:]), rows.dtype)
        if len(rows):
            self._rows = np.concatenate((self._rows, rows)) if len(self._rows) else rows

    def take(self, count: int) -> NDArray[Any]:
        assert self._rows is not None
        count = min(count, len(self))
        taken, self._rows = self._rows[: self._history + count], self._rows[count:]
        return taken


class MovingMean:
    """The weighted mean of the rows from ``before`` each row to ``after`` it, or 0 where none has weight."""

    def __init__(self, before: int, after: int) -> None:
        self._before, self._after = before, after
        self._rows: Floats = np.empty(0)
        self._done = 0

    def accept(self, weights: Floats, values: Floats, last: bool) -> Floats:
        new = np.concatenate((weights * values, weights), axis=1)
        rows = np.concatenate((self._rows, new)) if len(self._rows) else new
        places = np.arange(self._done, len(rows) - (0 if last else self._after))
        sums = np.zeros((len(rows) + 1, rows.shape[1]))
        np.cumsum(rows, axis=0, dtype=float, out=sums[1:])
        ends, starts = np.minimum(places + self._after + 1, len(rows)), np.maximum(places - self._before, 0)
        within = (sums[ends] - sums[starts]).astype(values.dtype)
        dropped = max(self._done + len(places) - self._before, 0)
        self._rows, self._done = rows[dropped:], self._done + len(places) - dropped
        return within[:, :-1] / np.maximum(within[:, -1:], 1e-30)
