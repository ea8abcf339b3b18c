"""Feed a parser damaged files under a memory cap: PYTHONPATH=tests python -m fuzz PARSER [--seconds=600]

A case passes if it gives a sound result or one line of InputError. A crash, a hang, any other exception, a
NumPy warning or a library's own output is a finding. The first file of each kind of finding is kept.
"""

import argparse
import logging
import mmap
import os
import resource
import signal
import sys
import tempfile
import time
import traceback
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")  # each thread's stack would count against the cap
os.environ["KALDI_PLUGINS_ALLOW_COMMANDS"] = "false"  # damage may put a | after a name in a list

from fuzz.cases import TARGETS, Campaign

HANG_SECONDS = 10
GAVE_UP = 99


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parser", choices=TARGETS)
    parser.add_argument("--seconds", type=float, default=600, help="CPU time")
    parser.add_argument("--first", type=int, default=0, help="number of the first case, which seeds it")
    parser.add_argument("--memory-mb", type=int, default=1024, help="cap on the address space")
    parser.add_argument("--keep", type=Path, default=Path("findings"), help="folder for the failing files")
    options = parser.parse_args()
    options.keep = options.keep.absolute() / options.parser
    logging.disable(logging.WARNING)
    os.fsync = lambda _: None  # else most of the time is spent waiting for the disk
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        cases, findings = supervise(Campaign(options.parser), options)
    print(f"{options.parser}: {cases} cases, {seconds_used():.0f} s of CPU, {findings} findings")
    return bool(findings)


def supervise(campaign, options):
    """Run cases in a child, and start another after the case that killed it."""
    progress = memoryview(mmap.mmap(-1, 16)).cast("q")  # the case in hand, and the number of findings
    progress[0] = options.first
    while (left := options.seconds - seconds_used()) > 0:
        if not (child := os.fork()):
            try:
                work(campaign, options, progress, left)
            except BaseException:  # the fuzzer's own failure, or Ctrl-C
                os._exit(GAVE_UP)
            os._exit(0)
        if status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]):
            if status in (GAVE_UP, -signal.SIGTERM):
                break
            kind = "hang" if status == -signal.SIGPROF else f"crash{abs(status)}"
            record(campaign, options, progress, kind, "")
            progress[0] += 1
    return progress[0] - options.first, progress[1]


def seconds_used():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def work(campaign, options, progress, seconds):
    resource.setrlimit(resource.RLIMIT_AS, (options.memory_mb << 20,) * 2)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.dup2(os.open("stderr", os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND), 2)
    while time.process_time() < seconds:
        signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)  # its signal kills, even inside native code
        try:
            campaign.run(progress[0])
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            kind = f"{type(error).__name__}-{Path(frame.filename).stem}-{frame.lineno}"
            record(campaign, options, progress, kind, traceback.format_exc())
        if os.fstat(2).st_size:
            record(campaign, options, progress, "output", Path("stderr").read_text(errors="replace"))
            os.ftruncate(2, 0)
        progress[0] += 1


def record(campaign, options, progress, kind, details):
    progress[1] += 1
    sample, data = campaign.case(progress[0])
    folder = options.keep / f"{kind}-{sample.name}"
    if not folder.exists():
        folder.mkdir(parents=True)
        (folder / sample.name).write_bytes(data)
        (folder / "details.txt").write_text(details)
        print(f"case {progress[0]}: {folder}", flush=True)


if __name__ == "__main__":
    sys.exit(main())
