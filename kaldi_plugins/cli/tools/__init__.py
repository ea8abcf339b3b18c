"""One module a tool: ``add_deltas.py`` is ``add-deltas``. See ``cli/arguments.py`` for its form."""

import importlib
import os
from types import ModuleType


def tool_names() -> list[str]:
    files = os.listdir(os.path.dirname(__file__))
    return sorted(file[:-3].replace("_", "-") for file in files if file.endswith(".py") and file[0] != "_")


def load_tool(name: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
