"""Finding out what the features of a data directory are.

In order of trust: our record beside their archives, the config that a step of Kaldi's left in the directory
for which it made them, the directory's own, and one of the recipe's configs that fits. All are held against
the data.
"""

import itertools
import re
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.description import Description, config_flags, read_record, record_of
from kaldi_plugins.features.options import MOST_PITCH_COLUMNS, PITCH_COLUMNS
from kaldi_plugins.features.plausibility import LIKE_PLP, contradiction
from kaldi_plugins.io.table_reader import read_features, read_script

KINDS = ("mfcc", "fbank", "plp")
PITCH_CONFIGS = ("pitch.conf", "online_pitch.conf")
RECIPE_CONFIGS = Path("conf")
_PLACE = re.compile(r"(.+):[0-9]+(\[[0-9:, ]*\])?")
_KALDI_ARCHIVE = re.compile(
    r"raw_(?P<kind>mfcc|fbank|plp)(?P<pitch>(_online)?_pitch)?_(?P<data>.+)\.[0-9]+\.ark"
)
_SAMPLED_UTTERANCES = 5
# What may differ between the parts of a combined directory.
_HARMLESS = {"dither", "energy-floor", "snip-edges", "vtln-low", "vtln-high"}


class Finding(NamedTuple):
    description: Description
    doubts: list[str]
    """What the user should be warned of."""


def archives_of(script: Path | str) -> list[Path]:
    """One archive of each step that the entries of a ``feats.scp`` point into."""
    places = (_PLACE.fullmatch(line.text) for _, line in read_script(str(script)))
    names = dict.fromkeys(place[1] for place in places if place)
    return list({record_of(Path(name)): Path(name) for name in names}.values())


def describe(data: Path, given: Description | None = None, extra_columns: int | None = None) -> Finding:
    """``given`` is what the user says of the kind and the flags, which stands whatever the files say."""
    given, frames, doubts = given or Description(), _sample(data / "feats.scp"), []
    parts = [_as_left(data, archive, frames.shape[1]) for archive in archives_of(data / "feats.scp")]
    parts = parts or [_in_directory(data, Description(), frames.shape[1])]
    if given.kind:
        parts = [
            part
            if part.kind == given.kind
            else Description(kind=given.kind, extra_columns=part.extra_columns)
            for part in parts
        ]
    if given.flags is not None:
        left, parts = parts[0], [_as_stated(part, given) for part in parts]
        if flag := _difference(left, parts[0]):
            doubts.append(f"{given.source} differs in {flag} from {left.source}, which describes {data}")
    if extra_columns is not None:
        parts = [replace(part, extra_columns=extra_columns) for part in parts]
    if not frames.size:
        return Finding(parts[0], doubts)
    for index, part in enumerate(parts):
        if part.flags is None and part.kind in (None, *KINDS):
            parts[index], doubt = _assumed(data, part, frames)
            doubts.append(doubt)
    found = _fitted(data, _agreed(data, parts), frames.shape[1], is_stated=extra_columns is not None)
    if len({part.normalised for part in parts}) > 1:
        doubts.append(f"{data} mixes features that have been through a stage with ones that have not")
    if not found.normalised and (look := _looks_like(found, frames)):
        doubts.append(f"the features of {data} look like {look}, not like those of {found.source}")
    return Finding(found, list(dict.fromkeys(doubts)))


def _as_stated(part: Description, given: Description) -> Description:
    if part.kind not in (None, "mfcc", "fbank"):
        return part
    flags = dict(given.flags or {})
    if part.kind == "fbank" and given.for_cepstra:  # an MFCC config's --use-energy is about the cepstra
        flags["use-energy"] = (part.flags or {}).get("use-energy", "false")
    return replace(part, kind=part.kind or "mfcc", flags=flags, source=given.source)


def _sample(script: Path) -> Floats:
    with closing(read_features(f"scp:{script}")) as table:  # type: ignore[type-var]
        matrices = list(itertools.islice((each for _, each in table if each.size), _SAMPLED_UTTERANCES))
    return np.concatenate(matrices) if matrices else np.zeros((0, 0), np.float32)


def _as_left(data: Path, archive: Path, columns: int) -> Description:
    """What the step that wrote the archive left to tell by."""
    if recorded := read_record(archive):
        return recorded
    named, origins = Description(source=str(archive)), [archive.parent.parent]
    if match := _KALDI_ARCHIVE.fullmatch(archive.name):
        named = replace(named, kind=match["kind"], extra_columns=PITCH_COLUMNS if match["pitch"] else 0)
        origins = [
            place
            for place in (*origins, data.parent / match["data"])
            if place.absolute().name == match["data"]
        ]
    for origin in origins:
        if (origin / "feats.scp").is_file() and not origin.samefile(data) and _points_into(origin, archive):
            found = _in_directory(origin, named, columns)
            if found.flags is not None:
                return found
    return _in_directory(data, named, columns)


def _points_into(data: Path, archive: Path) -> bool:
    record = record_of(archive).resolve()
    return any(record_of(other).resolve() == record for other in archives_of(data / "feats.scp"))


def _in_directory(data: Path, named: Description, columns: int) -> Description:
    """From ``conf``, where Kaldi's steps leave their config, and never remove that of earlier features."""
    if not named.kind and any((data / "conf" / name).is_file() for name in PITCH_CONFIGS):
        named = replace(named, extra_columns=PITCH_COLUMNS)
    paths = [data / "conf" / f"{kind}.conf" for kind in KINDS if named.kind in (None, kind)]
    paths = sorted(filter(Path.is_file, paths), key=lambda path: -path.stat().st_mtime)
    found = [_from_config(named, path.stem, path) for path in paths]
    return next((each for each in found if _fits(each, columns)), found[0] if found else named)


def _from_config(named: Description, kind: str, path: Path) -> Description:
    flags, usual = config_flags(path), RECIPE_CONFIGS / "mfcc.conf"
    is_mfcc_config = "num-ceps" in flags or (
        flags and usual.is_file() and usual.read_bytes() == path.read_bytes()
    )
    return replace(
        named, kind=kind, flags=flags, source=str(path), for_cepstra=kind == "fbank" and bool(is_mfcc_config)
    )


def _assumed(data: Path, named: Description, frames: Floats) -> tuple[Description, str]:
    """One of the recipe's configs, if only one fits, and the warning."""
    fitting = []
    for kind in filter(lambda kind: named.kind in (None, kind), KINDS):
        for path in sorted(RECIPE_CONFIGS.glob(f"*{kind}*.conf"), key=lambda path: (path.stem != kind, path)):
            try:
                if _fits(candidate := _from_config(named, kind, path), frames.shape[1]):
                    fitting.append(candidate)
            except InputError:  # a file that only has such a name
                continue
    if named.kind == "fbank" and not fitting and (usual := RECIPE_CONFIGS / "mfcc.conf").is_file():
        fitting = [each for each in [_from_config(named, "fbank", usual)] if _fits(each, frames.shape[1])]
    lost = f"nothing in {data / 'conf'} or beside the archives says what its features are"
    if not named.kind and any(_looks_like(each, frames) == LIKE_PLP for each in fitting):
        return replace(named, kind="plp", source="their look"), f"{lost}; they look like PLP"
    fitting = [each for each in fitting if not _looks_like(each, frames)] or fitting
    if fitting and (
        Path(fitting[0].source).name == "mfcc.conf"
        or not any(_difference(fitting[0], each) for each in fitting)
    ):
        return fitting[0], f"{lost}; assuming {fitting[0].source}"
    which = " and ".join(each.source for each in fitting) + " fit" if fitting else "no config in conf/ fits"
    return named, f"{lost}, and {which} their {frames.shape[1]} columns; see --mfcc-config and --fbank-config"


def _fits(description: Description, columns: int) -> bool:
    width, extra = description.width, description.extra_columns
    return width is None or 0 <= columns - width <= (max(extra, MOST_PITCH_COLUMNS) if extra else 0)


def _fitted(data: Path, description: Description, columns: int, *, is_stated: bool) -> Description:
    """With as many extra columns as there are: a range in ``feats.scp`` can cut the pitch off."""
    if (width := description.width) is None:
        return description
    if not _fits(description, columns) or (is_stated and columns != width + description.extra_columns):
        pitch = f", or --extra-columns={columns - width} for pitch" * (
            0 < columns - width <= MOST_PITCH_COLUMNS
        )
        raise InputError(
            f"the features of {data} have {columns} columns, but {description.source} describes "
            f"{width + description.extra_columns}; give their own --mfcc-config or --fbank-config{pitch}, "
            "and add deltas only afterwards"
        )
    return replace(description, extra_columns=columns - width)


def _agreed(data: Path, parts: list[Description]) -> Description:
    known = [part for part in parts if part.flags is not None] or parts
    for part in parts:
        if flag := _difference(known[0], part):
            raise InputError(
                f"{data} mixes features: {known[0].source} and {part.source} differ in {flag}; take each "
                "part through the stage before you combine them"
            )
    return known[0]


def _difference(one: Description, other: Description) -> str | None:
    if one.kind and other.kind and one.kind != other.kind:
        return f"kind, {one.kind} and {other.kind}"
    first, second = one.options(), other.options()
    if not first or not second:
        return None
    for name, value in vars(first).items():
        flag = name.replace("_", "-")
        is_same = first.top_freq == second.top_freq if name == "high_freq" else value == getattr(second, name)
        if not is_same and flag not in _HARMLESS:
            return f"--{flag}"
    return None


def _looks_like(description: Description, frames: Floats) -> str | None:
    options = description.options()
    return contradiction(frames[:, : description.width], options) if options else None
