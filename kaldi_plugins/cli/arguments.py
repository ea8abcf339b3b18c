"""Kaldi's command-line syntax, derived from a tool's module.

The module's docstring is the head of the help. Each parameter of its ``main`` is either an Options class,
whose fields become flags, or a positional argument: a ``str`` or ``Path``, optional if it has a default,
repeated if starred. A module that sets ``PASS_THROUGH`` gets all that follows its first argument untouched.
``TASK`` is its heading in ``kaldi-plugins --help``: a key of ``overview.TASKS``.
"""

import inspect
import logging
import re
import textwrap
import typing
import warnings
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path
from types import ModuleType

from kaldi_plugins import __version__
from kaldi_plugins.arrays import keep_freed_memory
from kaldi_plugins.errors import AudioScaleWarning, InputError
from kaldi_plugins.io.commands import command_line, commands_off
from kaldi_plugins.io.kaldi.config import find_flag, read_flags, split_flag
from kaldi_plugins.io.protection import protecting_inputs
from kaldi_plugins.options import (
    Flag,
    Options,
    StandardOptions,
    build_options,
    flag_name,
    flags_of,
    format_value,
)


class Tool:
    def __init__(
        self,
        name: str,
        doc: str,
        parameters: Sequence[inspect.Parameter],
        main: Callable[..., None],
        *,
        pass_through: bool = False,
    ) -> None:
        self.name, self.doc, self._parameters, self._main = name, doc, parameters, main
        self._pass_through = pass_through
        self._positional = [parameter for parameter in parameters if not _is_options(parameter)]
        self.own_flags: dict[str, Flag] = {}
        for parameter in filter(_is_options, parameters):
            for flag in flags_of(parameter.annotation).values():
                self.own_flags.setdefault(flag.name, flag)
        self._flags = self.own_flags | flags_of(StandardOptions)

    @classmethod
    def of_module(cls, name: str, module: ModuleType) -> "Tool":
        parameters = list(inspect.signature(module.main, eval_str=True).parameters.values())
        return cls(
            name, module.__doc__ or "", parameters, module.main, pass_through=hasattr(module, "PASS_THROUGH")
        )

    def run(self, arguments: Sequence[str]) -> None:
        keep_freed_memory()
        with command_line(arguments), protecting_inputs(), warnings.catch_warnings():
            # A file's header gives its scale, so what looks like audio between -1 and 1 is only silence.
            warnings.simplefilter("ignore", AudioScaleWarning)
            self._run(arguments)

    def _run(self, arguments: Sequence[str]) -> None:
        given, words = self._split(arguments)
        standard = build_options(StandardOptions, given)
        if standard.help or standard.version:
            print(self.help() if standard.help else __version__)
            return
        log = logging.getLogger("kaldi_plugins")
        if standard.verbose:
            log.setLevel(logging.DEBUG if standard.verbose > 0 else logging.WARNING)
        if standard.print_args:
            log.info("%s", " ".join([self.name, *arguments]))
        with nullcontext() if standard.allow_commands else commands_off():
            self._main(*self._bind(words, given))

    def usage(self) -> str:
        def show(parameter: inspect.Parameter) -> str:
            name = f"<{flag_name(parameter.name)}>"
            if parameter.kind is parameter.VAR_POSITIONAL:
                return f"{name}..."
            return name if parameter.default is parameter.empty else f"[{name}]"

        return " ".join(["kaldi-plugins", self.name, "[options]", *map(show, self._positional)])

    def help(self) -> str:
        summary, _, details = self.doc.strip().partition("\n\n")
        sections = [summary, f"Usage: {self.usage()}", details]
        for title, flags in ("Options", self.own_flags), ("Standard options", flags_of(StandardOptions)):
            if flags:
                sections.append("\n".join([f"{title}:", *map(_describe, flags.values())]))
        return "\n\n".join(filter(None, sections))

    def _split(self, arguments: Sequence[str]) -> tuple[dict[str, str], list[str]]:
        """The flags' values, those of config files included, and the positional arguments."""
        configured: dict[str, str] = {}
        given: dict[str, str] = {}
        words: list[str] = []
        rest = iter(arguments)
        for argument in rest:
            if argument == "--":
                words.extend(rest)
            elif argument == "-h":
                given["help"] = ""
            elif re.match("-[a-z]", argument) and split_flag(f"-{argument}")[0] in self._flags:
                raise InputError(f"options start with two hyphens; did you mean -{argument}?")
            elif not argument.startswith("--"):
                words.append(argument)
                if self._pass_through:
                    words.extend(rest)
            else:
                name, value = split_flag(argument)
                flag = find_flag(name, self._flags)
                if value is None:
                    value = "" if flag.is_switch else next(rest, None)
                if value is None:
                    raise InputError(f"--{name} needs a value, as in --{name}=VALUE")
                if name == "config" and value:
                    configured |= read_flags(value, self._flags)
                given[name] = value
        return configured | given, words

    def _bind(self, words: list[str], given: dict[str, str]) -> list[object]:
        starred = any(parameter.kind is parameter.VAR_POSITIONAL for parameter in self._positional)
        least = sum(p.default is p.empty and p.kind is not p.VAR_POSITIONAL for p in self._positional)
        if len(words) < least or (len(words) > len(self._positional) and not starred):
            raise InputError(f"got {len(words)} arguments; usage: {self.usage()} (see --help)")
        values: list[object] = []
        for parameter in self._parameters:
            hint = parameter.annotation
            convert = Path if Path in (hint, *typing.get_args(hint)) else str
            if _is_options(parameter):
                values.append(build_options(hint, given))
            elif parameter.kind is parameter.VAR_POSITIONAL:
                values.extend(map(convert, words))
            else:
                values.append(convert(words.pop(0)) if words else parameter.default)
        return values


def _is_options(parameter: inspect.Parameter) -> bool:
    return isinstance(parameter.annotation, type) and issubclass(parameter.annotation, Options)


def _describe(flag: Flag) -> str:
    choices = f": {'|'.join(flag.choices)}" if flag.choices and not flag.kinds else ""
    default = "" if flag.default is None else f" [{format_value(flag.default)}]"
    return textwrap.fill(
        flag.doc + choices + default, 110, initial_indent=f"  --{flag.name:<25} ", subsequent_indent=" " * 30
    )
