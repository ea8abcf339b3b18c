"""One module a tool: ``add_deltas.py`` is ``add-deltas``. See ``cli/arguments.py`` for its form."""

import importlib
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kaldi_plugins.cli.arguments import Tool


def module_names() -> list[str]:
    files = os.listdir(os.path.dirname(__file__))
    return sorted(file[:-3].replace("_", "-") for file in files if file.endswith(".py") and file[0] != "_")


def tool_names() -> list[str]:
    """Those of the modules, and those that follow from the stages."""
    from kaldi_plugins.cli.overview import entries

    return sorted(entry.name for entry in entries())


def load_tool(name: str, arguments: Sequence[str] = ()) -> "Tool | None":
    from kaldi_plugins.cli.arguments import Tool

    if name in module_names():
        return Tool.of_module(name, importlib.import_module(f"{__name__}.{name.replace('-', '_')}"))
    from kaldi_plugins.cli.stage_tools import stage_tool

    return stage_tool(name, arguments)
