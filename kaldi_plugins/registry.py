"""Finds a stage by its name: among ours, by another package's entry point, or in a file.

Nothing is imported until it is asked for, and the entry points are only read for a name that is not ours.
"""

import importlib
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import ModuleType
from typing import TYPE_CHECKING

from kaldi_plugins.errors import InputError, blame

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

    from kaldi_plugins.stage import Stage

ENTRY_POINT_GROUP = "kaldi_plugins.stages"
_OURS = "kaldi_plugins.stages"


def our_stage_names() -> list[str]:
    files = os.listdir(os.path.join(os.path.dirname(__file__), "stages"))
    return sorted(file[:-3].replace("_", "-") for file in files if file.endswith(".py") and file[0] != "_")


def stage_names() -> list[str]:
    """Ours, and then those of other packages."""
    ours = our_stage_names()
    return ours + sorted(_entry_points().keys() - set(ours))


def has_stage(name: str) -> bool:
    return _plain(name) in our_stage_names() or _plain(name) in _entry_points()


def find_stage(name: str) -> "Stage":
    """``name`` is that of a stage, with ``_`` or ``-`` alike, or of a file that ends in ``.py``."""
    if name.endswith(".py"):
        with _loading(name):
            return _the_stage(vars(_run_file(name)), _plain(os.path.basename(name)[:-3]))
    name = _plain(name)
    if name in our_stage_names():
        return _the_stage(vars(importlib.import_module(f"{_OURS}.{name.replace('-', '_')}")), name)
    entries = _entry_points().get(name)
    if not entries:
        raise InputError(
            f"there is no stage '{name}'; choose from {', '.join(stage_names())}, or give FILE.py"
        )
    if len(entries) > 1:
        raise InputError(
            f"the stage '{name}' is both {' and '.join(e.value for e in entries)}; uninstall one"
        )
    with _loading(entries[0].value):
        loaded = entries[0].load()
        return _the_stage(vars(loaded) if isinstance(loaded, ModuleType) else {name: loaded}, name)


def _plain(name: str) -> str:
    return name.replace("_", "-")


def _entry_points() -> dict[str, list["EntryPoint"]]:
    from importlib.metadata import entry_points

    found: dict[str, list[EntryPoint]] = {}
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        found.setdefault(_plain(entry.name), []).append(entry)
    return found


def _run_file(path: str) -> ModuleType:
    """Not by import, whose cache can miss an edit, and would leave a folder beside the file."""
    with open(path, "rb") as file:
        code = compile(file.read(), path, "exec", dont_inherit=True)
    module = ModuleType(f"_stage_{os.path.basename(path)[:-3]}")
    module.__file__ = path
    sys.modules[module.__name__] = module  # where dataclasses and type hints look for it
    exec(code, vars(module))
    return module


def _the_stage(namespace: Mapping[str, object], name: str) -> "Stage":
    from kaldi_plugins.stage import declared_in

    stages = {stage.name: stage for stage in declared_in(namespace)}
    if name not in stages:
        raise InputError(f'it has no @stage("{name}"){", only " if stages else ""}{", ".join(stages)}')
    return stages[name]


@contextmanager
def _loading(source: str) -> Iterator[None]:
    """Another's code may fail in any way, and that must not pass for a fault of ours."""
    with blame(source):
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            import traceback

            if isinstance(error, OSError) and error.filename == source:
                raise InputError(error.strerror) from None

            lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == source]
            place = f"line {lines[-1]}: " if lines else ""
            raise InputError(f"{place}{type(error).__name__}: {error}") from None
