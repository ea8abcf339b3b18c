"""Copying the recipes and steps that ship with the package."""

import logging
import os
from pathlib import Path

from kaldi_plugins.io.resources import shipped
from kaldi_plugins.io.streams import open_output

_log = logging.getLogger(__name__)


def shipped_files(*parts: str) -> dict[Path, bytes]:
    """The scripts and configs of a shipped folder, by relative path; not what a run in a checkout left."""
    root = shipped(*parts)
    paths = [
        path
        for pattern in ("*.sh", "lib/*.sh", "kaldi/*.sh", "conf/*")
        for path in sorted(root.glob(pattern))
    ]
    return {path.relative_to(root): path.read_bytes() for path in paths if path.is_file()}


def differing(files: dict[Path, bytes], directory: Path) -> list[Path]:
    present = [path for path in files if (directory / path).exists()]
    return [path for path in present if (directory / path).read_bytes() != files[path]]


def write_files(files: dict[Path, bytes], directory: Path) -> None:
    for path, contents in files.items():
        target = directory / path
        target.parent.mkdir(parents=True, exist_ok=True)
        with open_output(target) as stream:
            stream.write(contents)
            if contents.startswith(b"#!"):  # before it has its name, so that it is never there but unusable
                mode = os.fstat(stream.fileno()).st_mode
                os.fchmod(stream.fileno(), mode | (mode & 0o444) >> 2)


def copy_missing(files: dict[Path, bytes], directory: Path) -> None:
    if kept := differing(files, directory):
        _log.info("Keeping your own %s; delete a file to get this release's.", ", ".join(map(str, kept)))
    write_files({path: data for path, data in files.items() if not (directory / path).exists()}, directory)
