"""An ordered map over forked worker processes, in bounded memory."""

import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from itertools import cycle, islice
from typing import TypeVar, cast

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.atomic import Batch, take_over
from kaldi_plugins.run.shared_arrays import Message, SharedBuffer
from kaldi_plugins.run.worker_process import GIVE_UP, map_batch, start_worker

T = TypeVar("T")
R = TypeVar("R")

# A batch is about this much work: enough to hide its own cost, and little to wait for at the end.
_BATCH_SECONDS = 0.04
_MOST_GROWTH = 8
_BUFFER_BYTES, _ALL_BUFFERS_BYTES = 1 << 24, 1 << 28  # of address space, which clusters limit


def ordered_map(function: Callable[[T], R], items: Iterable[T], nj: int) -> Generator[R, None, None]:
    """``map(function, items)``. Workers inherit ``function`` by fork, so it may be a closure over a model.

    Within ``all_or_nothing``, the files that workers write are held back with the caller's own.
    """
    if nj == 1:
        yield from map(function, items)
        return
    import multiprocessing
    from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor

    source, batch_size = iter(items), 1
    buffer_bytes = min(_BUFFER_BYTES, _ALL_BUFFERS_BYTES // (4 * nj + 2))
    buffers = [(SharedBuffer(buffer_bytes), SharedBuffer(buffer_bytes)) for _ in range(2 * nj + 1)]
    bystanders = multiprocessing.active_children()
    running: deque[tuple[SharedBuffer, Future[tuple[Message, float, Batch | None]]]] = deque()
    pool = ProcessPoolExecutor(nj, multiprocessing.get_context("fork"), start_worker, (function, buffers))

    def collect() -> list[R]:
        nonlocal batch_size
        buffer, future = running.popleft()
        results, seconds, files = future.result()
        take_over(files)
        batch_size = 1 + int(results.size * min(_BATCH_SECONDS / (seconds + 1e-6), _MOST_GROWTH))
        return buffer.unpack(results, copy=True)

    is_interrupted = is_done = False
    try:
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {GIVE_UP})  # until a worker has its handler
        pool.submit(int)  # which forks them
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        for index, (inward, outward) in cycle(enumerate(buffers)):
            if len(running) == len(buffers):
                yield from collect()
            if not (batch := inward.pack(islice(source, batch_size), until_full=True)).size:
                break
            running.append((outward, pool.submit(map_batch, index, batch)))
        while running:
            yield from collect()
        is_done = True
    except BrokenExecutor:
        raise InputError("a worker process was killed, perhaps for lack of memory; lower --nj") from None
    except BaseException as error:
        is_interrupted = not isinstance(error, Exception | GeneratorExit)
        raise
    finally:
        for worker in () if is_done else set(multiprocessing.active_children()) - set(bystanders):
            with suppress(ProcessLookupError):
                os.kill(cast(int, worker.pid), GIVE_UP)
        pool.shutdown(wait=not is_interrupted, cancel_futures=True)
