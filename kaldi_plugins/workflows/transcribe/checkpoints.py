"""Finished parts of a transcription, kept on disk so that a killed run resumes."""

import hashlib
import json
import logging
import os
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from kaldi_plugins import __version__

_KEPT_SECONDS = 30 * 24 * 3600
_log = logging.getLogger(__name__)


class Checkpoints:
    """One recording's, in a folder of their own. Each is named by a hash of all that it depends on."""

    def __init__(self, folder: Path | None) -> None:
        self.folder, self._is_writable = folder, folder is not None

    def load(self, *depends_on: object) -> Any:
        """None if it is missing, or was cut short."""
        with suppress(OSError, ValueError):
            return json.loads((self.folder / digest(*depends_on)).read_bytes()) if self.folder else None
        return None

    def save(self, value: object, *depends_on: object) -> None:
        if not self.folder or not self._is_writable:
            return
        try:
            self.folder.mkdir(0o700, parents=True, exist_ok=True)
            (self.folder / digest(*depends_on)).write_text(json.dumps(value))
        except OSError as error:
            self._is_writable = False
            _log.warning("cannot write to %s: %s; give --work-dir, to resume", self.folder, error.strerror)

    def remove(self) -> None:
        if self.folder:
            shutil.rmtree(self.folder, ignore_errors=True)


def digest(*values: object) -> str:
    return hashlib.sha256(ascii([__version__, *values]).encode()).hexdigest()[:24]


def default_work_dir() -> Path:
    """In the user's cache, less what runs left there a month ago."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "kaldi-plugins", "transcribe")
    with suppress(OSError):
        for each in folder.iterdir():
            if time.time() - each.stat().st_mtime > _KEPT_SECONDS:
                Checkpoints(each).remove()
    return folder
