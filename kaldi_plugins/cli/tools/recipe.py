"""Lay a recipe out in a directory and run it there: aurora2, an4 or hub4.

What follows the directory goes to its run.sh. Files that are there already are kept, so your edits last.

Example: kaldi-plugins recipe aurora2 my-run --download --systems paper
See also: install-steps
"""

import os
import shlex
import sys
import sysconfig
from pathlib import Path

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.layout import copy_missing, shipped_files
from kaldi_plugins.io.resources import shipped

TASK = "recipes"
PASS_THROUGH = True


def main(name: str, directory: Path, *run_options: str) -> None:
    names = sorted(script.parent.name for script in shipped("egs").glob("*/run.sh"))
    if name not in names:
        raise InputError(f"there is no recipe '{name}'; choose from {', '.join(names)}")
    if str(directory).startswith("-"):
        raise InputError(f"the directory comes before the options, as in: recipe {name} DIR {directory}")
    files = shipped_files("egs", name) | {
        Path("local", path): data for path, data in shipped_files("local").items()
    }
    marker = directory / ".recipe"
    if (directory / "run.sh").exists() and not (marker.exists() and marker.read_text() == name):
        raise InputError(f"{directory} holds another recipe; choose a new directory")
    # So that run.sh, and jobs on other machines, also work where this installation is not activated.
    files[Path("path.sh")] += f'export PATH={shlex.quote(_scripts_directory())}:"$PATH"\n'.encode()
    copy_missing({Path(marker.name): name.encode(), **files}, directory)
    sys.stdout.flush()
    os.execvp("bash", ["bash", str(directory / "run.sh"), *run_options])


def _scripts_directory() -> str:
    program = Path(sys.argv[0]).absolute()
    return str(program.parent) if program.name == "kaldi-plugins" else sysconfig.get_path("scripts")
