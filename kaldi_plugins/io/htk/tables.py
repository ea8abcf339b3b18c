"""Tables of HTK files, as ``htk:`` names them: through a script file, or a pattern with ``*``."""

import logging
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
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
from kaldi_plugins.io.kaldi.specifiers import is_specifier, parse_wspecifier
from kaldi_plugins.io.streams import open_input
from kaldi_plugins.io.text import read_lines

_WORD = re.compile(r""""[^"]+"|'[^']+'|\S+""")
_SOURCE = re.compile(r"(?:(?P<alias>[^=]+)=)?(?P<path>.+?)(?:\[(?P<first>\d{1,10}),(?P<last>\d{1,10})\])?")
_FRAMES_TO_JUDGE = 50
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Origin:
    """What is known of the features that are to be written."""

    kind: Kind | None = None
    is_ordered: bool = False
    """Whether they have HTK's order of columns and scale of C0 already, and not Kaldi's."""
    period: int | None = None

    def told_to(self, wspecifier: str) -> str:
        """The specifier with these as further options. They come first, so that the user's own hold."""
        if not writes_htk(wspecifier):
            return wspecifier
        words = {
            f"from={self.kind}": self.kind,
            "ordered": self.is_ordered,
            f"period={self.period}": self.period,
        }
        return ",".join([*(word for word, is_known in words.items() if is_known), wspecifier])


def writes_htk(wspecifier: str) -> bool:
    return is_specifier(wspecifier) and parse_wspecifier(wspecifier).htk is not None


@dataclass
class HtkForm:
    """The options of an ``htk:`` specifier."""

    kind: Kind | None = None
    origin: Origin = Origin()
    is_little_endian: bool = False
    _has_judged: bool = False

    @classmethod
    def parse(cls, words: Sequence[str]) -> "HtkForm":
        kind, origin = None, Origin(is_ordered="ordered" in words)
        for word in words:
            if match := re.fullmatch(r"period=([1-9][0-9]{0,9})", word):
                if int(match[1]) >= 2**31:
                    raise InputError(f"{word} does not fit an HTK header")
                origin = replace(origin, period=int(match[1]))
            elif word.startswith("from="):
                origin = replace(origin, kind=Kind.parse(word.removeprefix("from=")))
            elif word not in ("little", "ordered"):
                kind = Kind.parse(word)
        return cls(kind, origin, "little" in words)

    def stored(self, matrix: Floats) -> HtkFeatures:
        kind = self.kind or Kind()
        given = self._given_kind(kind)
        if not self.origin.kind and not self.origin.is_ordered:
            self._judge_order(matrix, kind)
        ordered = matrix if self.origin.is_ordered else in_htk_order(matrix, given)
        if (given.levels, given.orders) != (kind.levels, kind.orders):
            ordered = in_htk_order(in_kaldi_order(HtkFeatures(ordered, given), kind), kind)
        return HtkFeatures(ordered, kind, self.origin.period or DEFAULT_PERIOD, self.is_little_endian)

    def _given_kind(self, wanted: Kind) -> Kind:
        """What the columns are, in the terms of the kind that is wanted. USER takes any columns."""
        known = self.origin.kind
        if not known or "USER" in (known.base, wanted.base):
            return wanted
        letters = known.qualifiers | (wanted.qualifiers & set("ZCK"))
        if known.levels == ["0"] and wanted.levels == ["E"]:  # C0 may take the energy's place
            letters = letters - {"0"} | {"E"}
        if wanted.base != known.base or not wanted.qualifiers <= letters:
            remedy = (
                "; --use-energy chooses between _E and _0"
                if wanted.base == known.base and not letters >= set(wanted.levels)
                else ""
            )
            raise InputError(f"the features are {known}, from which {wanted} cannot be taken{remedy}")
        return Kind(known.base, frozenset(letters))

    def _judge_order(self, matrix: Floats, kind: Kind) -> None:
        """Of raw cepstra, only C0 and the energy stay above zero."""
        if self._has_judged or kind.base != "MFCC" or not kind.levels or len(matrix) < _FRAMES_TO_JUDGE:
            return
        self._has_judged = True
        statics = matrix[:, : matrix.shape[1] // len(kind.orders)]
        if statics.size and statics[:, -1].min() > 0 >= statics[:, 0].min():
            _log.warning("C0 or the energy seems to come last already; if so, write htk,ordered,%s:", kind)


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
        alias, path = match["alias"], match["path"]
        if (
            alias and not os.path.exists(path) and os.path.exists(whole := f"{alias}={path}")
        ):  # as in snr=5/a.mfc
            alias, path = None, whole
        entry = ScriptEntry(line.place, alias or path, path, frames, target)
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
