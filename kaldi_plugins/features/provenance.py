"""Finding out what stored features are: from what the user says and the steps left, held against the data."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.features import traces
from kaldi_plugins.features.description import Description
from kaldi_plugins.features.options import MOST_PITCH_COLUMNS
from kaldi_plugins.features.plausibility import LIKE_PLP, contradiction
from kaldi_plugins.io.kaldi.specifiers import parse_rspecifier
from kaldi_plugins.io.kaldi.table_reader import read_features

_SAMPLED_UTTERANCES, _SAMPLED_FRAMES = 5, 2000


@dataclass(frozen=True)
class Stored:
    """A table of features in files, which can be looked into before it is read."""

    name: Path
    rspecifier: str
    archives: list[Path]
    directory: Path | None

    @classmethod
    def in_directory(cls, data: Path) -> "Stored":
        return cls(data, f"scp:{data / 'feats.scp'}", traces.archives_of(data / "feats.scp"), data)

    @classmethod
    def behind(cls, rspecifier: str) -> "Stored | None":
        """None for what comes through a pipe, or is not in Kaldi's archives."""
        specifier = parse_rspecifier(rspecifier)
        path = Path(specifier.name)
        with suppress(InputError, OSError):  # left for the reading proper to report
            if specifier.htk is not None or not traces.is_rereadable(path):
                return None
            if not specifier.is_script:
                return cls(path, f"ark:{path}", [path], None)
            if archives := traces.archives_of(path):
                return cls(path, f"scp:{path}", archives, path.parent if path.name == "feats.scp" else None)
        return None

    def sample(self) -> Floats:
        """Frames from all over the first few utterances."""
        matrices, count = [], 0
        with suppress(InputError, OSError):
            for _, matrix in read_features(self.rspecifier):
                if matrix.size:
                    matrices.append(matrix[:: 1 + len(matrix) // _SAMPLED_FRAMES].copy())
                if (count := count + len(matrix)) >= _SAMPLED_FRAMES or len(matrices) == _SAMPLED_UTTERANCES:
                    break
        return np.concatenate(matrices) if matrices else np.zeros((0, 0), np.float32)


class Finding(NamedTuple):
    description: Description
    doubts: list[str]
    """What the user should be warned of."""
    objection: str | None = None
    """Why the description is not to be relied on, if the data contradicts it."""


def describe(
    table: Stored, given: Description, extra_columns: int | None = None, *, may_assume: bool = True
) -> Finding:
    """``given`` is what the user says of the kind and the flags, which stands whatever the files say.

    With ``may_assume``, features of which nothing is known get one of the recipe's configs that fits.
    """
    frames, doubts = table.sample(), []
    left = [traces.of_archive(archive, table.directory, frames.shape[1]) for archive in table.archives]
    left = left or [traces.of_directory(table.name, Description(), frames.shape[1])]
    parts = [_as_stated(part, given, extra_columns) for part in left]
    for before, after in zip(left, parts, strict=True):
        if flag := before.difference(after):
            doubts.append(
                f"{given.source} differs in {flag} from {before.source}, which describes {table.name}"
            )
    if len({part.normalised for part in parts}) > 1:
        doubts.append(f"{table.name} mixes features that have been through a stage with ones that have not")
    if not frames.size:
        return Finding(parts[0], doubts)
    for index, part in enumerate(parts):
        if may_assume and part.flags is None and part.kind in (None, *traces.KINDS):
            parts[index], outcome = _assumed(part, frames)
            doubts.append(f"neither {table.name} nor its archives have the features' config; {outcome}")
    found, objection = _agreed(table, parts), None
    if given.flags is not None and not found.fits(frames.shape[1]):  # the stage says so, with the flags
        return Finding(found, doubts)
    found = _fitted(table, found, frames.shape[1], is_stated=extra_columns is not None)
    is_recorded = found.commands and given.flags is None
    if not (is_recorded or found.normalised) and (look := _looks_like(found, frames)):
        objection = f"the features of {table.name} look like {look}, not like those of {found.source}"
        if given.kind or (given.flags is not None and look != LIKE_PLP):  # the user insists
            doubts, objection = [*doubts, objection], None
    return Finding(found, list(dict.fromkeys(doubts)), objection)


def _as_stated(part: Description, given: Description, extra_columns: int | None) -> Description:
    if given.kind not in (None, part.kind):
        part = Description(kind=given.kind, extra_columns=part.extra_columns, source=given.source)
    if given.flags is not None and part.kind in (None, "mfcc", "fbank"):
        flags = dict(given.flags)
        if part.kind == "fbank" and given.for_cepstra:  # an MFCC config's --use-energy is about the cepstra
            flags["use-energy"] = (part.flags or {}).get("use-energy", "false")
        part = replace(part, kind=part.kind or "mfcc", flags=flags, source=given.source)
    return part if extra_columns is None else replace(part, extra_columns=extra_columns)


def _assumed(named: Description, frames: Floats) -> tuple[Description, str]:
    """The recipe's ``mfcc.conf`` if it fits, or else its one config that does; and what to tell the user."""
    columns = frames.shape[1]
    fitting = [each for each in _recipe_configs(named) if each.fits(columns)]
    if not named.kind and any(_looks_like(each, frames) == LIKE_PLP for each in fitting):
        return replace(named, kind="plp", source="their look"), "they look like PLP"
    fitting = [each for each in fitting if not _looks_like(each, frames)] or fitting
    if not fitting:
        return named, f"none in {traces.RECIPE_CONFIGS} fits their {columns} columns"
    if Path(fitting[0].source).name == "mfcc.conf" or not any(map(fitting[0].difference, fitting)):
        return fitting[0], f"assuming {fitting[0].source}"
    return named, f"{' and '.join(each.source for each in fitting)} all fit their {columns} columns"


def _recipe_configs(named: Description) -> list[Description]:
    found = []
    for kind in [named.kind] if named.kind else traces.KINDS:
        paths = sorted(
            traces.RECIPE_CONFIGS.glob(f"*{kind}*.conf"), key=lambda path: (path.stem != kind, path)
        )
        if named.kind == "fbank" and not paths:
            paths = list(traces.RECIPE_CONFIGS.glob("mfcc.conf"))
        for path in paths:
            with suppress(InputError):  # a file that only has such a name
                candidate = traces.of_config(path, kind, named)
                candidate.options()
                found.append(candidate)
    return found


def _agreed(table: Stored, parts: list[Description]) -> Description:
    known = next((part for part in parts if part.flags is not None), parts[0])
    for part in parts:
        if flag := known.difference(part):
            raise InputError(
                f"{table.name} mixes features: {known.source} and {part.source} differ in {flag}; take each "
                "part through the stage before you combine them"
            )
    return known


def _fitted(table: Stored, description: Description, columns: int, *, is_stated: bool) -> Description:
    """With as many extra columns as there are: a range in ``feats.scp`` can cut the pitch off."""
    if (width := description.width) is None:
        return description
    surplus = columns - width
    if surplus == description.extra_columns or (description.fits(columns) and not is_stated):
        return replace(description, extra_columns=surplus)
    remedy = "give their own --mfcc-config or --fbank-config, and add deltas only afterwards"
    if 0 < surplus <= MOST_PITCH_COLUMNS:
        remedy = f"if the last {surplus} are pitch, give --extra-columns={surplus}; else {remedy}"
    raise InputError(
        f"the features of {table.name} have {columns} columns, but {description.source} describes "
        f"{width + description.extra_columns}; {remedy}"
    )


def _looks_like(description: Description, frames: Floats) -> str | None:
    options = description.options()
    return contradiction(frames[:, : description.width], options) if options else None
