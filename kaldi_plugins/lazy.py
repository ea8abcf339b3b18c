"""Public names that are imported on first use, so that a tool pays only for its own stage at start-up."""

import importlib
import sys
from collections.abc import Mapping, Sequence
from typing import Any


def export_lazily(package: str, names_by_module: Mapping[str, Sequence[str]]) -> None:
    """Give the package a ``__getattr__`` and a ``__dir__`` that find these names in its modules."""
    namespace = vars(sys.modules[package])
    module_of = {name: module for module, names in names_by_module.items() for name in names}

    def find(name: str) -> Any:
        if name not in module_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{package}.{module_of[name]}"), name)

    namespace.update(__getattr__=find, __dir__=lambda: sorted({*namespace, *module_of}))
