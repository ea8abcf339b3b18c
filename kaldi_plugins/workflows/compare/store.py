"""The words of each batch on disk, with what tells whether they still hold."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from kaldi_plugins import __version__
from kaldi_plugins.arrays import Floats
from kaldi_plugins.io.text import write_lines

_FORMAT_VERSION = 1


class Cell(NamedTuple):
    system: str
    condition: str


class Record(NamedTuple):
    """While ``inputs`` holds, nothing is done. Otherwise the stages run again, and then the recogniser only
    if ``heard`` has changed too."""

    inputs: str = ""
    """Digest of the audio, the condition and the stages."""
    heard: str = ""
    """Digest of what the recogniser got."""
    files: Sequence[str] = ()
    """Stamps of the recogniser's files. One that changed while it ran, such as its log, is not among them."""
    words: Mapping[str, Sequence[str]] = {}
    fault: str | None = None


class Store:
    def __init__(self, folder: Path, recogniser_settings: object) -> None:
        self._folder, self._settings = folder, [_FORMAT_VERSION, __version__, recogniser_settings]

    def read(self, cell: Cell, batch: list[str]) -> Record | None:
        try:
            return Record(**json.loads(self._path(cell, batch).read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            return None

    def reusable(self, cell: Cell, batch: list[str], stamps: set[str]) -> Record:
        """An empty record if the batch failed or lacks an utterance, or the recogniser has changed since."""
        record = self.read(cell, batch) or Record()
        return record if len(record.words) == len(batch) and stamps.issuperset(record.files) else Record()

    def write(self, cell: Cell, batch: list[str], record: Record) -> None:
        (path := self._path(cell, batch)).parent.mkdir(parents=True, exist_ok=True)
        write_lines(path, [json.dumps(record._asdict())])

    def _path(self, cell: Cell, batch: list[str]) -> Path:
        return self._folder.joinpath(*cell, f"{digest([self._settings, batch])}.json")


def file_stamps(paths: Iterable[Path]) -> list[str]:
    """The name, size and time of those that are files."""
    stamps = []
    for path in paths:
        with suppress(OSError, ValueError):
            if path.is_file():
                stamps.append(f"{path.name} {path.stat().st_size} {path.stat().st_mtime_ns}")
    return stamps


def digest(description: object) -> str:
    return hashlib.sha256(ascii(description).encode()).hexdigest()[:16]


def array_digest(array: Floats) -> str:
    return hashlib.sha256(array.tobytes()).hexdigest()[:16]
