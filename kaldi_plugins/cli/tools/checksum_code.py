"""Print the release and a checksum of its code and models, by which a recipe knows what to redo.

Example: kaldi-plugins checksum-code
"""

from kaldi_plugins import __version__
from kaldi_plugins.io.resources import code_checksum

TASK = "internal"


def main() -> None:
    print(__version__, code_checksum())
