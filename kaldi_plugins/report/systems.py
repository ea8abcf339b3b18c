"""A recipe's grid of systems, ``conf/systems.yaml``."""

import re
from dataclasses import dataclass
from typing import Any

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.yaml_files import read_yaml

_STAGES = ("cepstral_norm", "cdcn", "vts", "robust_frontend")
_TAKEN = ("fbank", "folds", "lang", "plots")
_KEY_TYPES = {
    **dict.fromkeys(("label", "envelope", "features", "stage", "train", "options"), str),
    "vtln": bool,
    "paper": list,
}


@dataclass(frozen=True)
class System:
    """Features (``envelope``, ``features``, ``vtln``), then a ``stage`` with ``train`` and ``options``."""

    name: str
    label: str
    envelope: str = "fft"
    features: tuple[str, ...] = ()
    vtln: bool = False
    stage: str = "cepstral_norm"
    train: tuple[str, ...] | None = None
    options: tuple[str, ...] = ()
    paper: tuple[float, ...] = ()


@dataclass(frozen=True)
class Grid:
    systems: dict[str, System]
    groups: dict[str, list[str]]

    def select(self, selection: str) -> list[System]:
        """The systems of a comma list of names and groups, in the order of the file."""
        waiting, seen = selection.replace(",", " ").split(), set()
        while waiting:
            name = waiting.pop()
            if name not in self.systems and name not in self.groups:
                choices = ", ".join([*self.groups, *self.systems])
                raise InputError(f"there is no system or group '{name}'; choose from {choices}")
            if name not in seen:
                seen.add(name)
                waiting += self.groups.get(name, [])
        if seen.isdisjoint(self.systems):
            raise InputError(f"'{selection}' selects no system")
        return [system for name, system in self.systems.items() if name in seen]


def read_grid(name: FileName) -> Grid:
    content = read_yaml(name)
    with blame(str(name)):
        systems, groups = (
            _mapping(_mapping(content, "it").get(key, {}), key) for key in ("systems", "groups")
        )
        for group, members in groups.items():
            if not isinstance(members, list):
                raise InputError(f"the group {group} must be a list of names")
        return Grid(
            {key: _system(key, _mapping(fields or {}, key)) for key, fields in systems.items()},
            {group: list(map(str, members)) for group, members in groups.items()},
        )


def _mapping(value: object, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{what} must be a mapping of names to values")
    return {str(key): item for key, item in value.items()}


def _system(name: str, fields: dict[str, Any]) -> System:
    with blame(name):
        if not re.fullmatch(r"\w[\w.+-]*", name) or name in _TAKEN:
            raise InputError(f"it names a directory, so use letters, digits and . + -, and not {_TAKEN}")
        for key, value in fields.items():
            if key not in _KEY_TYPES:
                raise InputError(f"unknown key '{key}'; choose from {', '.join(_KEY_TYPES)}")
            if not isinstance(value, _KEY_TYPES[key]):
                raise InputError(f"{key} must be a {_KEY_TYPES[key].__name__}")
        if fields.get("stage", _STAGES[0]) not in _STAGES:
            raise InputError(f"stage must be one of {', '.join(_STAGES)}")
        if not all(isinstance(figure, int | float) for figure in fields.get("paper", ())):
            raise InputError("paper must be a list of numbers")
    flags = {key: tuple(fields[key].split()) for key in ("features", "train", "options") if key in fields}
    settings: dict[str, Any] = {"label": name, "paper": (), **fields}
    settings |= flags | {"paper": tuple(settings["paper"])}
    return System(name, **settings)
