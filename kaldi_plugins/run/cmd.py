"""Running a tool as JOB=1:N through Kaldi's run.pl, queue.pl or slurm.pl, or our local runner."""

import re
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path

from kaldi_plugins.errors import InputError


def run_jobs(cmd: str, count: int, log: Path, arguments: Sequence[object]) -> None:
    """``JOB`` in the log's name and the arguments becomes each job's number."""
    words = [_quote(str(argument)) for argument in ("kaldi-plugins", *arguments)]
    with subprocess.Popen([*shlex.split(cmd), f"JOB=1:{count}", str(log), *words]) as runner:
        try:
            status = runner.wait()
        finally:
            runner.terminate()
    if status:
        raise InputError(f"a job failed; see {str(log).replace('JOB', '*')}")


def _quote(word: str) -> str:
    """The runners give their words to bash, and wrap any with white space in quotes; so leave none."""
    return re.sub(r"[^\w@%+=:,./\x80-\U0010ffff-]", lambda match: f"$'\\x{ord(match[0]):02x}'", word) or "''"
