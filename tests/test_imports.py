"""What is imported, and when. A recipe starts its tools thousands of times."""

import importlib
import re
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from support import shell

PACKAGE = Path(__file__).parents[1] / "kaldi_plugins"
LAYERS = [
    "__main__",
    "cli lhotse",
    "workflows",
    "corpora report",
    "stages",
    "restore segment confidence asr robust",
    "stage registry",
    "augment",
    "features",
    "run",
    "stats nn",
    "io",
    "__init__ arrays errors kernels lazy models options streams",
]
COSTLY = {"scipy", "soundfile", "tqdm", "yaml", "kaldifst", "subprocess", "multiprocessing", "numpy.random"}
LIST_MODULES = """
import sys
from kaldi_plugins.cli import main
assert main() == 0
print(*sys.modules)
"""


@pytest.mark.parametrize(
    ("tool", "other_stage"),
    [
        ("compute-mfcc-feats", "features.mvdr"),
        ("compute-mvdr-feats", "robust"),
        ("apply-cepstral-norm", "robust.cdcn"),
        ("apply-cdcn", "nn.network"),
        ("apply-robust-frontend", "robust.cdcn"),
    ],
)
def test_a_feature_tool_starts_without_what_it_may_not_need(tool, other_stage):
    modules = shell(sys.executable, "-c", LIST_MODULES, tool, "--help").stdout.splitlines()[-1].split()
    assert "numpy" in modules
    assert {*COSTLY, f"kaldi_plugins.{other_stage}"}.intersection(modules) == set()


@pytest.mark.parametrize("name", ["asr", "features", "robust"])
def test_every_public_name_of_a_lazy_package_is_there(name):
    package = importlib.import_module(f"kaldi_plugins.{name}")
    assert [getattr(package, each).__name__ for each in package.__all__] == package.__all__
    assert set(dir(package)) >= set(package.__all__)
    assert not hasattr(package, "absent")


def test_io_has_no_circle_of_imports():
    imports = {
        ".".join(path.relative_to(PACKAGE).with_suffix("").parts): re.findall(
            r"^ *from kaldi_plugins\.(io\.[\w.]+) import", path.read_text(), re.MULTILINE
        )
        for path in (PACKAGE / "io").rglob("*.py")
    }
    assert len(list(TopologicalSorter(imports).static_order())) >= len(imports)  # or a CycleError


def test_imports_point_down_the_layers():
    depth = {name: index for index, layer in enumerate(LAYERS) for name in layer.split()}
    upward = [
        f"{path.relative_to(PACKAGE)} imports {target}"
        for path in PACKAGE.rglob("*.py")
        for target in re.findall(r"^ *(?:from|import) kaldi_plugins\.(\w+)", path.read_text(), re.MULTILINE)
        if depth[target] < depth[path.relative_to(PACKAGE).parts[0].removesuffix(".py")]
    ]
    assert upward == []
