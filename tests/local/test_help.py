"""What the steps and recipes print for --help."""

import pytest

from kaldi_plugins.io.resources import shipped

from support import shell

SCRIPTS = [
    *shipped("local").glob("*.sh"),
    *shipped("local").glob("kaldi/*.sh"),
    *shipped("egs").glob("*/run.sh"),
]


@pytest.mark.parametrize("script", sorted(SCRIPTS), ids=lambda path: f"{path.parent.name}/{path.name}")
def test_help_has_the_usage_and_no_comment_on_the_code(script):
    printed = shell("bash", script, "--help").stdout
    assert "Usage: " in printed
    assert "shellcheck" not in printed
    assert "`run` prints" not in printed
