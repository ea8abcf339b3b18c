"""Adds the compiled kernels to a wheel. Where they cannot be built, the wheel is pure Python."""

import os
import platform
import runpy
import sysconfig
import tempfile
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import mac_platforms

_PACKAGE = "kaldi_plugins/kernels"


def platform_tag() -> str:
    """Of the machine that the kernels were compiled for. From macOS 11 on, pip takes no minor version."""
    system = sysconfig.get_platform()
    if not system.startswith("macosx-"):
        return system.replace("-", "_").replace(".", "_")
    _, release, machine = system.split("-")
    machine = machine if machine in ("arm64", "x86_64") else platform.machine()  # a universal Python
    major, minor = map(int, f"{release}.0".split(".")[:2])
    return next(mac_platforms(max((major, minor), (11, 0) if machine == "arm64" else (0, 0)), machine))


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
            build_data.update(pure_python=False, tag=f"py3-none-{platform_tag()}")  # ctypes suits any Python

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
