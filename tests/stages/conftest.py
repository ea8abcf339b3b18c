import textwrap
from pathlib import Path

import pytest

HEAD = """\
from dataclasses import dataclass
import numpy as np
from kaldi_plugins.stage import Options, option, stage
"""


@pytest.fixture
def plugin(workdir):
    """Writes NAME.py, and gives the flag that loads it."""

    def write(name, source):
        Path(f"{name}.py").write_text(HEAD + textwrap.dedent(source))
        return f"--plugin={name}.py"

    return write
