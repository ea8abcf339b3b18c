"""Download open corpora: fsdd, an4, noise or music.

They go to $KALDI_PLUGINS_CORPORA, or else to kaldi-plugins/corpora in your cache folder. The licences are
named first, every file is checked against a checksum, and what is already there is left alone.

Example: kaldi-plugins download-corpora fsdd noise
See also: prepare-aurora2, prepare-an4
"""

import logging
import os
from dataclasses import dataclass

from kaldi_plugins.corpora.catalogue import CATALOGUE
from kaldi_plugins.corpora.download import GITHUB, download
from kaldi_plugins.corpora.sources import corpora_folder, has_open_corpus
from kaldi_plugins.errors import InputError
from kaldi_plugins.options import Options, option

TASK = "recipes"
_MIRROR = "KALDI_PLUGINS_MIRROR"
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ToolOptions(Options):
    base_url: str | None = option(None, f"A mirror with GitHub's paths; else ${_MIRROR}, else {GITHUB}")


def main(options: ToolOptions, *name: str) -> None:
    unknown = [corpus for corpus in name if corpus not in CATALOGUE]
    if unknown or not name:
        problem = f"there is no corpus '{unknown[0]}'" if unknown else "no corpus is named"
        raise InputError(f"{problem}; choose from {', '.join(CATALOGUE)}")
    base_url = options.base_url or os.environ.get(_MIRROR) or GITHUB
    for corpus in dict.fromkeys(name):
        _log.info("%s is %s. Licence: %s", corpus, CATALOGUE[corpus].title, CATALOGUE[corpus].licence)
    for corpus in dict.fromkeys(name):
        folder = corpora_folder() / corpus
        if has_open_corpus(corpus):
            _log.info("%s is there already", folder)
        else:
            _log.info("downloading %s to %s", corpus, folder)
            download(CATALOGUE[corpus], folder, base_url)
