"""A recipe's grid of systems, ``conf/systems.yaml``."""

import re
from dataclasses import dataclass
from typing import Any

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.yaml_files import read_yaml

_STAGES = ("cepstral_norm", "cdcn", "vts", "robust_frontend")
_AUDIO_STAGES = ("restore",)
_TAKEN = ("fbank", "folds", "lang", "plots")
_LINK_TYPES: dict[str, type] = dict.fromkeys(("stage", "train", "options"), str)
_KEY_TYPES = {
    **dict.fromkeys(("label", "envelope", "features", "recogniser"), str),
    **_LINK_TYPES,
    "stages": list,
    "vtln": bool,
    "paper": list,
}


@dataclass(frozen=True)
class Link:
    """A stage of a system's chain, with the flags of its trainer and its own."""

    stage: str = "cepstral_norm"
    train: tuple[str, ...] | None = None
    options: tuple[str, ...] = ()


@dataclass(frozen=True)
class System:
    """Stages on the ``audio``, features (``envelope``, ``features``, ``vtln``), then the stages ``before``,
    and a last ``stage`` with ``train`` and ``options``."""

    name: str
    label: str
    envelope: str = "fft"
    features: tuple[str, ...] = ()
    vtln: bool = False
    stage: str = "cepstral_norm"
    train: tuple[str, ...] | None = None
    options: tuple[str, ...] = ()
    paper: tuple[float, ...] = ()
    audio: tuple[Link, ...] = ()
    before: tuple[Link, ...] = ()
    recogniser: str | None = None
    """The system whose recogniser this one uses as it is; None to train its own."""

    @property
    def chain(self) -> tuple[Link, ...]:
        """The stages on the features."""
        return (*self.before, Link(self.stage, self.train, self.options))


@dataclass(frozen=True)
class Grid:
    systems: dict[str, System]
    groups: dict[str, list[str]]

    def select(self, selection: str) -> list[System]:
        """The systems of a comma list of names and groups, and those whose recognisers they use.

        They come in the order of the file.
        """
        waiting, seen = selection.replace(",", " ").split(), set()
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
        rows = {key: _system(key, _mapping(fields or {}, key)) for key, fields in systems.items()}
        trained = [key for key, row in rows.items() if row.recogniser is None]
        for key, row in rows.items():
            if row.recogniser not in (None, *trained):
                raise InputError(f"{key}: recogniser must be a system that trains one: {', '.join(trained)}")
        return Grid(rows, {group: list(map(str, members)) for group, members in groups.items()})


def _mapping(value: object, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{what} must be a mapping of names to values")
    return {str(key): item for key, item in value.items()}


def _system(name: str, fields: dict[str, Any]) -> System:
    with blame(name):
        if not re.fullmatch(r"\w[\w.+-]*", name) or name in _TAKEN:
            raise InputError(f"it names a directory, so use letters, digits and . + -, and not {_TAKEN}")
        _check_keys(fields, _KEY_TYPES)
        if not all(isinstance(figure, int | float) for figure in fields.get("paper", ())):
            raise InputError("paper must be a list of numbers")
        single = {key: fields[key] for key in _LINK_TYPES if key in fields}
        if single and "stages" in fields:
            raise InputError(f"with stages, give {' and '.join(single)} inside that list")
        links = [_link(item) for item in fields.get("stages", [single])]
        audio = [link for link in links if link.stage in _AUDIO_STAGES]
        if links[: len(audio)] != audio:
            raise InputError("the stages on audio must come first")
        if any(link.train is not None for link in audio):
            raise InputError("a stage on audio is not trained here; name its model in options")
    *before, last = links[len(audio) :] or [Link()]
    return System(
        name,
        fields.get("label", name),
        features=tuple(fields.get("features", "").split()),
        stage=last.stage,
        train=last.train,
        options=last.options,
        paper=tuple(fields.get("paper", ())),
        audio=tuple(audio),
        before=tuple(before),
        **{key: fields[key] for key in ("envelope", "vtln", "recogniser") if key in fields},
    )


def _link(item: object) -> Link:
    fields = {"stage": item} if isinstance(item, str) else _mapping(item, "a stage")
    _check_keys(fields, _LINK_TYPES)
    stage = fields.get("stage", Link.stage)
    if stage not in _STAGES + _AUDIO_STAGES:
        raise InputError(f"stage must be one of {', '.join(_STAGES + _AUDIO_STAGES)}")
    return Link(stage, **{key: tuple(fields[key].split()) for key in ("train", "options") if key in fields})


def _check_keys(fields: dict[str, Any], types: dict[str, type]) -> None:
    for key, value in fields.items():
        if key not in types:
            raise InputError(f"unknown key '{key}'; choose from {', '.join(types)}")
        if not isinstance(value, types[key]):
            raise InputError(f"{key} must be a {types[key].__name__}")
