"""An ordered map over forked worker processes, in bounded memory."""

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from itertools import cycle, islice
from typing import Any, TypeAlias, TypeVar

from kaldi_plugins.cli.parcels import Parcel, Tray
from kaldi_plugins.errors import InputError

T = TypeVar("T")
R = TypeVar("R")

# A batch is about this much work: enough to hide its own cost, and little to wait for at the end.
_BATCH_SECONDS = 0.08
_MOST_GROWTH = 8
_Trays: TypeAlias = tuple[Tray, Tray]
"""For one batch on its way to a worker, and for its results."""

_function: Callable[[Any], Any]
_trays: list[_Trays]


def ordered_map(function: Callable[[T], R], items: Iterable[T], nj: int) -> Generator[R, None, None]:
    """``map(function, items)``. Workers inherit ``function`` by fork, so it may be a closure over a model."""
    if nj == 1:
        yield from map(function, items)
        return
    import multiprocessing
    from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor

    source, batch_size = iter(items), 1
    trays = [(Tray(), Tray()) for _ in range(2 * nj + 1)]
    running: deque[tuple[Tray, Future[tuple[Parcel, float]]]] = deque()
    pool = ProcessPoolExecutor(nj, multiprocessing.get_context("fork"), _start_worker, (function, trays))

    def collect() -> list[R]:
        nonlocal batch_size
        tray, future = running.popleft()
        results, seconds = future.result()
        batch_size = 1 + int(results.size * min(_BATCH_SECONDS / (seconds + 1e-6), _MOST_GROWTH))
        return tray.unpack(results, copy=True)

    is_interrupted = False
    try:
        for index, (inward, outward) in cycle(enumerate(trays)):
            if len(running) == len(trays):
                yield from collect()
            if not (batch := inward.pack(islice(source, batch_size), until_full=True)).size:
                break
            running.append((outward, pool.submit(_map_batch, index, batch)))
        while running:
            yield from collect()
    except BrokenExecutor:
        raise InputError("a worker process was killed, perhaps for lack of memory; lower --nj") from None
    except BaseException as error:
        is_interrupted = not isinstance(error, Exception | GeneratorExit)
        raise
    finally:
        pool.shutdown(wait=not is_interrupted, cancel_futures=True)


def _start_worker(function: Callable[[Any], Any], trays: list[_Trays]) -> None:
    global _function, _trays
    _function, _trays = function, trays
    with suppress(OSError):  # multiprocessing takes it away, but an scp may name it
        sys.stdin = open(0, closefd=False)  # noqa: SIM115
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent reports it, once
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """Else the workers of a killed tool would wait for ever, and hold its pipes open."""
    import multiprocessing

    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _map_batch(index: int, batch: Parcel) -> tuple[Parcel, float]:
    start, (inward, outward) = time.process_time(), _trays[index]
    return outward.pack(map(_function, inward.unpack(batch))), time.process_time() - start
