"""Copy the steps, such as local/apply_cdcn.sh, into the local/ of your own Kaldi recipe.

Nothing is copied if a file of the same name but other contents is there, unless you give --overwrite.

Example: kaldi-plugins install-steps egs/my_corpus/s5
See also: recipe
"""

import logging
from dataclasses import dataclass
from pathlib import Path

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.layout import differing, shipped_files, write_files
from kaldi_plugins.options import Options, option

TASK = "recipes"
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ToolOptions(Options):
    overwrite: bool = option(False, "Replace files of the same name, such as the steps of an earlier release")


def main(recipe_dir: Path, options: ToolOptions) -> None:
    if not recipe_dir.is_dir():
        raise InputError(f"there is no directory {recipe_dir}")
    files, local = shipped_files("local"), recipe_dir / "local"
    if not options.overwrite and (clashes := differing(files, local)):
        raise InputError(f"{local} has its own {', '.join(map(str, clashes))}; rename, or give --overwrite")
    write_files(files, local)
    _log.info("The steps are in %s; each has --help.", local)
