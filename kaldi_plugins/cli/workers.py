"""An ordered map over forked worker processes, in bounded memory."""

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from itertools import islice
from typing import Any, TypeVar

from kaldi_plugins.errors import InputError

T = TypeVar("T")
R = TypeVar("R")

_BATCH_SIZE = 16
_function: Callable[[Any], Any]


def ordered_map(function: Callable[[T], R], items: Iterable[T], nj: int) -> Generator[R, None, None]:
    """``map(function, items)``. Workers inherit ``function`` by fork, so it may be a closure over a model."""
    if nj == 1:
        yield from map(function, items)
        return
    import multiprocessing
    from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor

    source = iter(items)
    running: deque[Future[list[R]]] = deque()
    pool = ProcessPoolExecutor(nj, multiprocessing.get_context("fork"), _start_worker, (function,))
    is_interrupted = False
    try:
        while batch := list(islice(source, _BATCH_SIZE)):
            running.append(pool.submit(_map_batch, batch))
            if len(running) > 2 * nj:
                yield from running.popleft().result()
        while running:
            yield from running.popleft().result()
    except BrokenExecutor:
        raise InputError("a worker process was killed, perhaps for lack of memory; lower --nj") from None
    except BaseException as error:
        is_interrupted = not isinstance(error, Exception | GeneratorExit)
        raise
    finally:
        pool.shutdown(wait=not is_interrupted, cancel_futures=True)


def _start_worker(function: Callable[[Any], Any]) -> None:
    global _function
    _function = function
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


def _map_batch(batch: list[Any]) -> list[Any]:
    return [_function(item) for item in batch]
