"""Options as frozen dataclasses, from which flags, help, config files and range checks are derived."""

import dataclasses
import functools
import math
import re
import types
import typing
from collections.abc import Hashable, Mapping
from typing import Any, Literal, TypeVar, cast

from kaldi_plugins.errors import InputError

T = TypeVar("T")
OptionsT = TypeVar("OptionsT", bound="Options")

_BOOLEANS = {"true": True, "t": True, "1": True, "": True, "false": False, "f": False, "0": False}
_KIND_NAMES = {bool: "true or false", int: "an integer", float: "a number", str: "a string"}


def option(default: T, doc: str, *, low: float | None = None, high: float | None = None) -> T:
    """A field of an Options class. ``low`` and ``high`` are inclusive bounds on a number."""
    return dataclasses.field(default=default, metadata={"doc": doc, "low": low, "high": high})


@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """Base of all options. A field is a bool, int, float, str or Literal, or a union of these and None."""

    def __post_init__(self) -> None:
        for flag in flags_of(type(self)).values():
            flag.check(getattr(self, flag.field))


@dataclasses.dataclass(frozen=True, kw_only=True)
class StandardOptions(Options):
    """The flags of every tool."""

    allow_commands: bool = option(
        True, "Run the commands in lists and configs; false runs only those on this command line"
    )
    config: str | None = option(None, "File of further options, one a line; the command line wins")
    help: bool = option(False, "Print this help")
    print_args: bool = option(False, "Log the command line")
    verbose: int = option(0, "Log more if above 0, and only warnings and errors if below")
    version: bool = option(False, "Print the version")


@dataclasses.dataclass(frozen=True)
class Flag:
    """One field of an Options class, as the command line sees it."""

    field: str
    kinds: tuple[type, ...]
    choices: tuple[str, ...]
    default: Any
    doc: str
    low: float | None
    high: float | None

    @property
    def name(self) -> str:
        return flag_name(self.field)

    @property
    def is_switch(self) -> bool:
        return self.kinds == (bool,)

    def parse(self, text: str) -> Any:
        if text in self.choices or str in self.kinds:
            return text
        if bool in self.kinds and text.lower() in _BOOLEANS:
            return _BOOLEANS[text.lower()]
        for kind in (int, float):
            if kind in self.kinds and is_number(text, kind):
                return kind(text)
        raise self._refusal(text)

    def check(self, value: Any) -> None:
        if isinstance(value, str) and value not in self.choices and str not in self.kinds:
            raise self._refusal(value)
        if value is None or isinstance(value, str | bool):
            return
        if not math.isfinite(value):
            raise self._refusal(str(value))
        if self.low is not None and value < self.low:
            raise InputError(f"--{self.name}={value} is too small; the least is {self.low}")
        if self.high is not None and value > self.high:
            raise InputError(f"--{self.name}={value} is too large; the most is {self.high}")

    def _refusal(self, text: str) -> InputError:
        allowed = " or ".join([*(_KIND_NAMES[kind] for kind in self.kinds), *self.choices])
        return InputError(f"--{self.name}={text} is not valid; give {allowed}{decimal_comma_hint(text)}")


def flags_of(options: type[Options]) -> dict[str, Flag]:
    """The flags of an Options class, by name."""
    return dict(_read_fields(cast(Hashable, options)))


@functools.cache
def _read_fields(options: Any) -> dict[str, Flag]:
    hints = typing.get_type_hints(options)
    flags = {}
    for field in dataclasses.fields(options):
        hint = hints[field.name]
        is_union = typing.get_origin(hint) in (typing.Union, types.UnionType)
        members = typing.get_args(hint) if is_union else (hint,)
        literals = [member for member in members if typing.get_origin(member) is Literal]
        flags[flag_name(field.name)] = Flag(
            field=field.name,
            kinds=tuple(member for member in members if member in _KIND_NAMES),
            choices=tuple(choice for literal in literals for choice in typing.get_args(literal)),
            default=field.default,
            **field.metadata,
        )
    return flags


def build_options(options: type[OptionsT], given: Mapping[str, str]) -> OptionsT:
    """Options from the text of their flags. Flags of other classes are passed over."""
    flags = flags_of(options)
    return options(**{flag.field: flag.parse(given[name]) for name, flag in flags.items() if name in given})


def flag_name(text: str) -> str:
    return text.lower().replace("_", "-")


def format_value(value: object) -> str:
    """A value as it is written after ``--name=``."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def is_number(text: str, kind: type = float) -> bool:
    """Stricter than ``float(text)``, which also takes ``nan``, ``1_000`` and digits of other scripts."""
    pattern = r"[-+]?\d{1,18}" if kind is int else r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
    return re.fullmatch(pattern, text, re.ASCII) is not None and math.isfinite(float(text))


def decimal_comma_hint(text: str) -> str:
    return " (a decimal comma? write a point)" if re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", text) else ""
