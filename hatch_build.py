"""Adds the compiled kernels to a wheel. Where they cannot be built, the wheel is pure Python."""

import os
import runpy
import sysconfig
import tempfile
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_PACKAGE = "kaldi_plugins/kernels"


class KernelHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        build = runpy.run_path(os.path.join(self.root, _PACKAGE, "build.py"))["build"]
        self._scratch = tempfile.TemporaryDirectory()
        try:
            libraries = build() if version == "editable" else build(self._scratch.name)
        except OSError as error:
            self.app.display_warning(f"no kernels, so NumPy will do their work, more slowly: {error}")
            return
        if version != "editable":
            build_data["force_include"] |= {
                path: f"{_PACKAGE}/{os.path.basename(path)}" for path in libraries
            }
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data.update(pure_python=False, tag=f"py3-none-{platform}")  # ctypes binds to no one Python

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
