import os
import runpy
import sys
import zipfile
from importlib.metadata import distribution
from pathlib import Path

import pytest

from kaldi_plugins.cli.tools import tool_names
from kaldi_plugins.io.layout import shipped_files

from support import shell

ROOT = Path(__file__).parents[1]
KALDIS_OWN = {"add-deltas", "compute-cmvn-stats", "compute-fbank-feats", "compute-mfcc-feats", "copy-feats"}
# Tools after 0.2.0 run as kaldi-plugins TOOL only.
WITHOUT_COMMAND = {
    *("recipe", "augment-data", "compare", "copy-audio"),
    *("rebuild-postfilter", "score-diarisation", "transcribe"),
}


def installed_commands():
    return {entry.name for entry in distribution("kaldi-plugins").entry_points}


def test_the_released_tools_are_installed_under_their_names_unless_those_are_kaldis():
    assert installed_commands() == {"kaldi-plugins", *tool_names()} - KALDIS_OWN - WITHOUT_COMMAND
    assert "Usage: kaldi-plugins apply-cdcn" in shell("apply-cdcn", "--help").stdout


def test_no_command_shadows_a_kaldi_program(kaldi_root):
    programs = {source.stem for source in kaldi_root.glob("src/*bin/*")}
    assert programs >= KALDIS_OWN
    assert programs.isdisjoint(installed_commands())


@pytest.mark.parametrize(
    ("system", "tag"),
    [
        ("macosx-14.2-arm64", "macosx_14_0_arm64"),
        ("macosx-13-x86_64", "macosx_13_0_x86_64"),
        ("macosx-10.15-x86_64", "macosx_10_15_x86_64"),
        ("macosx-10.9-universal2", "macosx_11_0_arm64"),
        ("linux-x86_64", "linux_x86_64"),
    ],
)
def test_the_wheel_has_a_tag_that_pip_takes(system, tag, monkeypatch):
    monkeypatch.setattr("sysconfig.get_platform", lambda: system)
    monkeypatch.setattr("platform.machine", lambda: "arm64")
    assert runpy.run_path(ROOT / "hatch_build.py")["platform_tag"]() == tag


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The wheel, unpacked as pip would."""
    folder = tmp_path_factory.mktemp("wheel")
    shell(sys.executable, "-m", "hatchling", "build", "--target=wheel", f"--directory={folder}", cwd=ROOT)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site")
    return folder / "site"


@pytest.mark.parametrize("name", ["aurora2", "an4", "hub4"])
def test_the_wheel_lays_a_whole_recipe_out(name, site, workdir):
    command = sys.executable, "-m", "kaldi_plugins", "recipe", name, "run", "--help"
    assert "--stop-stage" in shell(*command, env={**os.environ, "PYTHONPATH": str(site)}).stdout
    expected = [*shipped_files("egs", name), *(Path("local", path) for path in shipped_files("local"))]
    assert [path for path in expected if not Path("run", path).is_file()] == []
    assert os.access("run/local/apply_cdcn.sh", os.X_OK)
    shipped = {path.name for path in (site / "kaldi_plugins/share/egs" / name).iterdir()}
    assert shipped - {"RESULTS.md", "swaps.sh"} == {"cmd.sh", "conf", "path.sh", "run.sh"}
