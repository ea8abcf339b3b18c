"""The interface of every stage that works on live input, and the parts that such stages are built from."""

import abc
from collections.abc import Iterable, Iterator
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError

__all__ = ["Chain", "Stream"]

Ready = TypeVar("Ready")


class Stream(abc.ABC, Generic[Ready]):
    """Takes samples or frames in pieces of any size, and gives each result as soon as it is final.

    The results, joined, do not depend on where the input was cut. A subclass writes ``_accept`` and
    ``_finish``, and keeps no more than a bounded amount of its input.
    """

    _finished = False

    def accept(self, piece: ArrayLike) -> Ready:
        """What this piece makes ready, which may be empty. The caller may reuse the piece's memory."""
        self._require_open()
        values = np.asarray(piece, np.float32)
        if not values.ndim:
            raise InputError("a piece of a stream must be an array of samples or frames, not one number")
        if not np.isfinite(values).all():
            raise InputError("a piece of the stream holds NaN or infinity, which are not allowed")
        return self._accept(values)

    def finish(self) -> Ready:
        """Say that the input has ended, and take the rest. The stream is then used up."""
        self._require_open()
        self._finished = True
        return self._finish()

    def run(self, pieces: Iterable[ArrayLike]) -> Iterator[Ready]:
        """What each piece makes ready, and at last the rest."""
        for piece in pieces:
            yield self.accept(piece)
        yield self.finish()

    @abc.abstractmethod
    def _accept(self, piece: Floats) -> Ready:
        """The piece is float32 and finite, and may be empty. Copy whatever is kept of it."""

    @abc.abstractmethod
    def _finish(self) -> Ready: ...

    def _require_open(self) -> None:
        if self._finished:
            raise InputError("the stream has been finished; make a new one for more input")


class Chain(Stream[Any]):
    """Streams in a row, each fed by the one before. All but the last give arrays; the last may give lists."""

    def __init__(self, first: Stream[Any], *others: Stream[Any]) -> None:
        self._first, self._others = first, others

    def _accept(self, piece: Floats) -> Any:
        ready = self._first.accept(piece)
        for stream in self._others:
            ready = stream.accept(ready)
        return ready

    def _finish(self) -> Any:
        rest = self._first.finish()
        for stream in self._others:
            rest = join([stream.accept(rest), stream.finish()])
        return rest


def join(results: Iterable[Any]) -> Any:
    """One or more results of a stream as one: arrays along their first axis, lists end to end."""
    parts = list(results)
    filled = [part for part in parts if len(part)] or parts[:1]
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(filled)
    return [item for part in filled for item in part]


class Backlog:
    """The rows of a stream that are still needed, addressed by their place in the whole stream."""

    def __init__(self, row_shape: tuple[int, ...] | None = None) -> None:
        """Without ``row_shape``, the rows are frames, as wide as those of the first piece."""
        self.start = 0
        self._row_shape = row_shape
        self._rows: Floats = np.empty((0, *((0,) if row_shape is None else row_shape)), np.float32)

    @property
    def end(self) -> int:
        """How many rows have come."""
        return self.start + len(self._rows)

    def append(self, piece: Floats) -> None:
        if self._row_shape is None and piece.ndim == 2 and piece.shape[1]:
            self._row_shape, self._rows = piece.shape[1:], piece[:0].copy()
        if not len(piece):
            return
        if piece.shape[1:] != self._row_shape:
            shape = "(frames, dim)" if self._row_shape is None else str(("n", *self._row_shape))
            wanted = shape.replace("'", "")
            raise InputError(f"a piece of this stream must have shape {wanted}, but has {piece.shape}")
        self._rows = np.concatenate((self._rows, piece))

    def rows(self, start: int, stop: int, beyond: Any = "constant") -> Floats:
        """Rows ``start`` to ``stop``. Beyond the stream's two ends, this mode of ``np.pad`` fills in."""
        if start >= stop:
            return self._rows[:0]
        assert max(start, 0) >= self.start, "these rows were dropped"
        before, after = max(-start, 0), max(stop - self.end, 0)
        rows = self._rows
        if before or after:
            rows = np.pad(rows, [(before, after)] + [(0, 0)] * (rows.ndim - 1), beyond)
        first = start + before - self.start
        return rows[first : first + stop - start]

    def drop_before(self, index: int) -> None:
        count = min(max(index - self.start, 0), len(self._rows))
        self._rows, self.start = self._rows[count:], self.start + count
