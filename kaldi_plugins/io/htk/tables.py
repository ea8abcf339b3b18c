"""Tables of HTK files, as ``htk:`` names them: through a script file, or a pattern with ``*``."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import NamedTuple

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.htk.parameters import (
    DEFAULT_PERIOD,
    HtkFeatures,
    Kind,
    in_htk_order,
    in_kaldi_order,
    read_htk,
)
from kaldi_plugins.io.streams import open_input
from kaldi_plugins.io.text import read_lines

_WORD = re.compile(r""""[^"]+"|'[^']+'|\S+""")
_SOURCE = re.compile(r"(?:(?P<alias>[^=/]+)=)?(?P<path>.+?)(?:\[(?P<first>\d{1,10}),(?P<last>\d{1,10})\])?")


@dataclass(frozen=True)
class HtkForm:
    """The options of an ``htk:`` specifier."""

    kind: Kind | None = None
    period: int = DEFAULT_PERIOD
    is_little_endian: bool = False

    @classmethod
    def parse(cls, words: Sequence[str]) -> "HtkForm":
        kind, period = None, DEFAULT_PERIOD
        for word in words:
            if match := re.fullmatch(r"period=([1-9][0-9]{0,8})", word):
                period = int(match[1])
            elif word != "little":
                kind = Kind.parse(word)
        return cls(kind, period, "little" in words)

    def stored(self, matrix: Floats) -> HtkFeatures:
        kind = self.kind or Kind()
        return HtkFeatures(in_htk_order(matrix, kind), kind, self.period, self.is_little_endian)


class ScriptEntry(NamedTuple):
    place: str
    name: str
    source: str
    frames: tuple[int, int] | None
    """The first and the last."""
    target: str | None

    @property
    def key(self) -> str:
        """With its folders, since Aurora-2 has the same file names under each noise."""
        return re.sub(r"\s", "_", os.path.splitext(self.name)[0])

    def read(self, wanted: Kind | None) -> Floats:
        with open_input(Path(self.source)) as stream, blame(self.source):
            matrix = in_kaldi_order(read_htk(stream), wanted)
            if stream.read(3)[2:]:  # Kaldi's copies may keep a checksum that their header does not announce
                raise InputError("it is damaged: it goes on after the frames that its HTK header counts")
        first, last = self.frames or (0, len(matrix) - 1)
        if self.frames and not first <= last < len(matrix):
            raise InputError(f"frames {first} to {last} do not fit the {len(matrix)} of {self.source}")
        return matrix[first : last + 1]


def read_htk_script(name: str) -> Iterator[ScriptEntry]:
    """A line has a source and, as for HCopy, maybe a target. A source may be ``NAME=FILE[FIRST,LAST]``."""
    keys: set[str] = set()
    for line in read_lines(name):
        words = [word[1:-1] if word[0] == word[-1] in "\"'" else word for word in _WORD.findall(line.text)]
        match = _SOURCE.fullmatch(words[0]) if len(words) in (1, 2) else None
        if not match:
            raise InputError(
                f"{line.place}: expected a file, or a source and a target; quote names with spaces"
            )
        frames = (int(match["first"]), int(match["last"])) if match["first"] else None
        target = words[1] if words[1:] else None
        entry = ScriptEntry(line.place, match["alias"] or match["path"], match["path"], frames, target)
        if entry.key in keys:
            raise InputError(f"{line.place}: duplicate key '{entry.key}'")
        keys.add(entry.key)
        yield entry


class HtkTargets:
    """Where each key's file goes. Missing folders are made."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._listed: dict[str, str] = {}
        for entry in () if "*" in name else read_htk_script(name):
            if not entry.target:
                raise InputError(
                    f"{entry.place}: it has no target; list a source and a target, or write DIR/*.mfc"
                )
            self._listed[entry.key] = self._listed[entry.name] = entry.target

    def get(self, key: str) -> Path | None:
        if "*" in self._name and ".." in PurePath(key).parts:
            raise InputError(f"the key '{key}' would lead out of {self._name}")
        target = self._name.replace("*", key.lstrip("/")) if "*" in self._name else self._listed.get(key)
        if target is None:
            return None
        Path(target).parent.mkdir(parents=True, exist_ok=True)
        return Path(target)
