import os
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OMP_NUM_THREADS", "1")  # before NumPy loads: pytest already runs a process a core

import pytest
from hypothesis import HealthCheck, settings

from kaldi_plugins.cli.launch import run

settings.register_profile(
    "quick", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


def outside_data(variable, *parts):
    root = os.environ.get(variable)
    if not root or not Path(root, *parts).exists():
        pytest.skip(f"needs {Path('$' + variable, *parts)}")
    return Path(root, *parts).absolute()


@pytest.fixture(scope="session")
def corpora():
    return outside_data("KALDI_PLUGINS_CORPORA", "an4").parent


@pytest.fixture(scope="session")
def kaldi_reference():
    return outside_data("KALDI_PLUGINS_REFERENCE", "kaldi-reference")


@pytest.fixture(scope="session")
def aurora2_reference():
    return outside_data("KALDI_PLUGINS_REFERENCE", "aurora2-reference")


@pytest.fixture(scope="session")
def kaldi_root():
    return outside_data("KALDI_ROOT", "src", "gmmbin", "gmm-info").parents[2]


@pytest.fixture(scope="session")
def sclite():
    """The command that starts NIST's sclite."""
    for command in ["sclite"], ["sctk", "sclite"]:
        if shutil.which(command[0]):
            return command
    pytest.skip("needs sclite (Debian's sctk)")


@pytest.fixture(scope="session")
def ffmpeg():
    """Runs ffmpeg with these arguments, and gives its output."""
    if not shutil.which("ffmpeg"):
        pytest.skip("needs ffmpeg")
    return lambda *arguments: subprocess.check_output(["ffmpeg", "-nostdin", "-v", "error", *arguments])


@pytest.fixture
def workdir(tmp_path, monkeypatch):
    """An empty folder, which is also the current one."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def kaldi_recipe(kaldi_root, workdir):
    """Makes the current folder one in which Kaldi's scripts run."""
    for name in "steps", "utils":
        Path(name).symlink_to(kaldi_root / "egs/wsj/s5" / name)
    programs = [workdir / "utils", kaldi_root / "tools/openfst/bin", *kaldi_root.glob("src/*bin")]
    Path("path.sh").write_text(f"export PATH={':'.join(map(str, programs))}:$PATH LC_ALL=C\n")


class Output(NamedTuple):
    stdout: str
    stderr: str


class CommandLine:
    """Runs a tool in this process."""

    def __init__(self, capture):
        self._capture = capture

    def __call__(self, *arguments):
        status, output = self._run(arguments)
        assert status == 0, output.stderr
        return output

    def fails(self, *arguments):
        """The tool's one line of error."""
        status, output = self._run(arguments)
        errors = [line for line in output.stderr.splitlines() if line.startswith("ERROR")]
        assert status == 1
        assert errors == output.stderr.splitlines()[-1:]
        return errors[0]

    def _run(self, arguments):
        self._capture.readouterr()
        status = run([str(argument) for argument in arguments])
        return status, Output(*(text.decode(errors="replace") for text in self._capture.readouterr()))


@pytest.fixture
def cli(capfdbinary):
    return CommandLine(capfdbinary)
