"""Timing whole processes. Nothing large is imported here, since a child's peak memory starts from ours."""

import os
import subprocess
import sys
import tempfile
import time
import wave
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    cpu: float
    """Seconds, with those of its children."""
    wall: float
    megabytes: float


def measure(*command, **options):
    """Run a command with one BLAS thread."""
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        environment = os.environ | {"OMP_NUM_THREADS": "1"}
        process = subprocess.Popen(
            list(map(str, command)), stdout=log, stderr=log, env=environment, **options
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            sys.exit(f"{' '.join(map(str, command))} failed:\n{log.read()[-2000:]}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss * unit / 1e6)


def tool(*arguments):
    return [sys.executable, "-m", "kaldi_plugins", *arguments]


def an4_recordings():
    recordings = sorted(
        Path(os.environ.get("KALDI_PLUGINS_CORPORA", "")).absolute().glob("an4/wav/*/*/*.wav")
    )
    if not recordings:
        sys.exit("set KALDI_PLUGINS_CORPORA to the folder that `kaldi-plugins download-corpora an4` filled")
    return recordings


def join_audio(paths, seconds, target):
    """The WAV files one after another, and again from the first, for that long."""
    with wave.open(str(paths[0])) as first, wave.open(str(target), "wb") as joined:
        joined.setparams(first.getparams())
        wanted, index = round(seconds * first.getframerate()), 0
        while joined.tell() < wanted:
            with wave.open(str(paths[index % len(paths)])) as source:
                while block := source.readframes(min(wanted - joined.tell(), 1 << 20)):
                    joined.writeframes(block)
            index += 1


def print_table(title, header, rows):
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n| --- |{' ---: |' * (len(header) - 1)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
