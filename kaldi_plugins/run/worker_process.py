"""What goes on inside a forked worker of ``ordered_map``."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias

from kaldi_plugins.io.atomic import Batch, discard_hidden_files, hand_over, start_in_worker
from kaldi_plugins.run.shared_arrays import Message, SharedBuffer

GIVE_UP = signal.SIGUSR1
Buffers: TypeAlias = tuple[SharedBuffer, SharedBuffer]
"""For one batch on its way to a worker, and for its results."""

_function: Callable[[Any], Any]
_buffers: list[Buffers]
_is_busy = _has_given_up = False


class _GivenUpError(BaseException):
    """Unwinds a worker's batch, and so ends any command that it is waiting for."""


def start_worker(function: Callable[[Any], Any], buffers: list[Buffers]) -> None:
    global _function, _buffers
    _function, _buffers = function, buffers
    with suppress(OSError):  # multiprocessing takes it away, but an scp may name it
        sys.stdin = open(0, closefd=False)  # noqa: SIM115
    start_in_worker()
    signal.signal(signal.SIGTERM, _die)
    signal.signal(GIVE_UP, _give_up)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {GIVE_UP})
    # The parent reports these, once. SIG_IGN would be inherited by the commands that we start.
    for number in signal.SIGINT, signal.SIGHUP:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: None)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """Else the workers of a killed tool would wait for ever, and hold its pipes open."""
    import multiprocessing

    if parent := multiprocessing.parent_process():
        parent.join()
        discard_hidden_files()
        os._exit(1)


def _die(number: int, _frame: object) -> None:
    """Of a SIGTERM to the whole job, as timeout and Slurm send."""
    discard_hidden_files()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


def _give_up(*_: object) -> None:
    """Only work is cut short: a worker that died while it sent its results would hang the pool."""
    global _has_given_up
    _has_given_up = True
    discard_hidden_files()
    if _is_busy:
        raise _GivenUpError


def map_batch(index: int, batch: Message) -> tuple[Message, float, Batch | None]:
    global _is_busy
    start, (inward, outward) = time.process_time(), _buffers[index]
    try:
        _is_busy = True
        if _has_given_up:
            raise _GivenUpError
        results = outward.pack(map(_function, inward.unpack(batch)))
        return results, time.process_time() - start, hand_over()
    finally:
        _is_busy = False
