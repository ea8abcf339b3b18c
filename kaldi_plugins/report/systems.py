"""A recipe's grid of systems, ``conf/systems.yaml``."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.yaml_files import read_yaml
from kaldi_plugins.registry import find_stage
from kaldi_plugins.stage import Stage

_TAKEN = ("fbank", "folds", "lang", "plots")
_LINK_TYPES: dict[str, type] = dict.fromkeys(("stage", "train", "options"), str)
_KEY_TYPES = {
    **dict.fromkeys(("label", "envelope", "features", "recogniser", "against"), str),
    **_LINK_TYPES,
    "stages": list,
    "vtln": bool,
    "paper": list,
}


@dataclass(frozen=True)
class Link:
    """A stage of a system's chain, by its name or file, with the flags of its trainer and its own."""

    stage: str = "cepstral_norm"
    train: tuple[str, ...] | None = None
    options: tuple[str, ...] = ()

    @cached_property
    def declared(self) -> Stage:
        """It is only imported now, so that a stage that is broken or absent costs no row but its own."""
        return find_stage(self.stage)


@dataclass(frozen=True)
class System:
    """Stages on the ``audio``, features (``envelope``, ``features``, ``vtln``), then the ``chain``."""

    name: str
    label: str
    envelope: str = "fft"
    features: tuple[str, ...] = ()
    vtln: bool = False
    links: tuple[Link, ...] = ()
    paper: tuple[float, ...] = ()
    recogniser: str | None = None
    """The system whose recogniser this one uses as it is; None to train its own."""
    against: str | None = None
    """The system that the tables compare it with, if that is among them."""

    @property
    def audio(self) -> tuple[Link, ...]:
        return tuple(takewhile(lambda link: link.declared.gives == "audio", self.links))

    @property
    def chain(self) -> tuple[Link, ...]:
        """The stages that give features. The first may compute them, and CMS follows a bare filter bank."""
        links = self.links[len(self.audio) :]
        if not links or (links[-1].declared.is_extractor and links[-1].declared.gives == "fbank"):
            return (*links, Link())
        return links

    @property
    def uses_shipped_model(self) -> bool:
        """Restoration's, which has heard most of AN4's speakers."""
        return any(link.stage == "restore" for link in self.links)

    @property
    def has_own_spectrum(self) -> bool:
        return bool(self.envelope != "fft" or self.vtln or self.features)

    def check(self) -> None:
        with blame(self.name):
            if any(link.declared.takes == "audio" for link in self.chain[1:]):
                raise InputError("the stages on audio must come first")
            if self.chain[0].declared.is_extractor and self.has_own_spectrum:
                raise InputError(
                    f"{self.chain[0].stage} computes the features; drop envelope, features and vtln"
                )
            for link in self.links:
                stage = link.declared
                if link.train is not None and (not stage.training or stage.gives == "audio"):
                    raise InputError(f"{link.stage} is not trained here; drop train")
                if stage.gives == "audio" and stage.training and not stage.training.needed:
                    raise InputError(f"{link.stage} needs a model, and a stage on audio is not trained here")


@dataclass(frozen=True)
class Grid:
    systems: dict[str, System]
    groups: dict[str, list[str]]

    def select(self, selection: str, against: str | None = None) -> list[System]:
        """The systems of a comma list of names and groups, ``against``, and those whose recognisers they use.

        They come in the order of the file.
        """
        waiting, seen = selection.replace(",", " ").split(), set()
        if against:
            if against not in self.systems:
                raise InputError(
                    f"--against takes a system, not '{against}'; choose from {', '.join(self.systems)}"
                )
            waiting.append(against)
        while waiting:
            name = waiting.pop()
            if name not in self.systems and name not in self.groups:
                choices = ", ".join([*self.groups, *self.systems])
                raise InputError(f"there is no system or group '{name}'; choose from {choices}")
            if name not in seen:
                seen.add(name)
                waiting += self.groups.get(name, [])
                if name in self.systems and (lender := self.systems[name].recogniser):
                    waiting.append(lender)
        if seen.isdisjoint(self.systems):
            raise InputError(f"'{selection}' selects no system")
        selected = [system for name, system in self.systems.items() if name in seen]
        for system in selected:
            system.check()
        return selected


def read_grid(name: FileName) -> Grid:
    content = read_yaml(name)
    with blame(str(name)):
        systems, groups = (
            _mapping(_mapping(content, "it").get(key, {}), key) for key in ("systems", "groups")
        )
        for group, members in groups.items():
            if not isinstance(members, list):
                raise InputError(f"the group {group} must be a list of names")
        folder = Path(name).parent
        rows = {key: _system(key, _mapping(fields or {}, key), folder) for key, fields in systems.items()}
        trained = [key for key, row in rows.items() if row.recogniser is None]
        for key, row in rows.items():
            if row.recogniser not in (None, *trained):
                raise InputError(f"{key}: recogniser must be a system that trains one: {', '.join(trained)}")
            if row.against not in (None, *rows):
                raise InputError(f"{key}: against must be a system, and there is no '{row.against}'")
        return Grid(rows, {group: list(map(str, members)) for group, members in groups.items()})


def _mapping(value: object, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{what} must be a mapping of names to values")
    return {str(key): item for key, item in value.items()}


def _system(name: str, fields: dict[str, Any], folder: Path) -> System:
    with blame(name):
        if not re.fullmatch(r"\w[\w.+-]*", name) or name in _TAKEN:
            raise InputError(f"it names a directory, so use letters, digits and . + -, and not {_TAKEN}")
        _check_keys(fields, _KEY_TYPES)
        if not all(isinstance(figure, int | float) for figure in fields.get("paper", ())):
            raise InputError("paper must be a list of numbers")
        single = {key: fields[key] for key in _LINK_TYPES if key in fields}
        if single and "stages" in fields:
            raise InputError(f"with stages, give {' and '.join(single)} inside that list")
        links = tuple(_link(item, folder) for item in fields.get("stages", [single]))
    return System(
        name,
        fields.get("label", name),
        features=tuple(fields.get("features", "").split()),
        links=links,
        paper=tuple(fields.get("paper", ())),
        **{key: fields[key] for key in ("envelope", "vtln", "recogniser", "against") if key in fields},
    )


def _link(item: object, folder: Path) -> Link:
    """A stage's file is looked for from the grid's ``folder``."""
    fields = {"stage": item} if isinstance(item, str) else _mapping(item, "a stage")
    _check_keys(fields, _LINK_TYPES)
    stage = fields.get("stage", Link.stage)
    stage = str(folder / stage) if stage.endswith(".py") else stage.replace("-", "_")
    return Link(stage, **{key: tuple(fields[key].split()) for key in ("train", "options") if key in fields})


def _check_keys(fields: dict[str, Any], types: dict[str, type]) -> None:
    for key, value in fields.items():
        if key not in types:
            raise InputError(f"unknown key '{key}'; choose from {', '.join(types)}")
        if not isinstance(value, types[key]):
            raise InputError(f"{key} must be a {types[key].__name__}")
