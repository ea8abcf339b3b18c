"""The map over worker processes, and the shared memory that feeds it."""

import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.errors import InputError
from kaldi_plugins.run.shared_arrays import SharedBuffer
from kaldi_plugins.run.workers import ordered_map

MEGABYTE = 1 << 18  # of float32


def test_results_keep_their_order_and_outlive_the_trays():
    sizes = [0, 3, 5 * MEGABYTE, 7, 20 * MEGABYTE, *range(900)]
    arrays = [np.full(size, index, np.float32) for index, size in enumerate(sizes)]
    results = list(ordered_map(lambda array: (array, array[::2] + 1), arrays, 3))
    for array, (same, derived) in zip(arrays, results, strict=True):
        assert np.array_equal(same, array)
        assert np.array_equal(derived, array[::2] + 1)
        assert same.flags.writeable


def test_a_full_tray_takes_no_more_from_its_source():
    source = (np.zeros(3 * MEGABYTE, np.float32) for _ in range(10))
    assert SharedBuffer(16 << 20).pack(source, until_full=True).size == 3
    assert len(list(source)) == 7


def test_a_killed_worker_is_reported():
    with pytest.raises(InputError, match="worker process was killed"):
        list(ordered_map(lambda item: item or os.kill(os.getpid(), signal.SIGKILL), [1, 0, 2], 2))


def start_tool(script, **options):
    """Its commands wait for ever: on a FIFO that nobody writes to."""
    os.mkfifo("never")
    Path("wav.scp").write_text(script)
    command = "kaldi-plugins", "compute-mfcc-feats", "--nj=2", "scp:wav.scp", "ark:out"
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True, **options)


def log_once_all_have_gone(tool):
    try:
        return tool.communicate(timeout=120)[1]
    except subprocess.TimeoutExpired:
        os.killpg(tool.pid, signal.SIGKILL)
        raise


def test_an_error_does_not_wait_for_the_commands_of_other_workers(workdir):
    os.mkfifo("started")
    tool = start_tool("a cat started; false |\nb : >started; exec cat never |\n")
    (line,) = log_once_all_have_gone(tool).splitlines()
    assert "wav.scp:1: a: the command" in line


def test_ctrl_c_also_ends_the_workers_commands(workdir):
    os.mkfifo("started")
    tool = start_tool(
        "a (: >started; exec cat never) | cat |\n",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    Path("started").read_text()
    os.killpg(tool.pid, signal.SIGINT)
    assert log_once_all_have_gone(tool) == "ERROR (compute-mfcc-feats): interrupted\n"
