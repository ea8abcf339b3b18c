"""Download open corpora: fsdd, an4, noise, music, or the audio of the shipped models.

They go to $KALDI_PLUGINS_CORPORA, or else to kaldi-plugins/corpora in your cache folder. The licences are
named first, every file is checked against a checksum, and what is already there is left alone.

The audio of the shipped models comes only when it is named: 'training' stands for all that they learn from,
and 'development' for what they are measured on.

Example: kaldi-plugins download-corpora fsdd noise
See also: prepare-aurora2, prepare-an4
"""

import logging
import os
from dataclasses import dataclass

from kaldi_plugins.corpora.catalogue import CATALOGUE
from kaldi_plugins.corpora.download import GITHUB, download
from kaldi_plugins.corpora.model_audio import DEVELOPMENT_AUDIO, TRAINING_AUDIO
from kaldi_plugins.corpora.restore_catalogue import POSTFILTER_AUDIO, ROOM_AUDIO
from kaldi_plugins.corpora.sources import OPEN_CORPORA, has_open_corpus
from kaldi_plugins.corpora.speaker_catalogue import MEETING_AUDIO, SPEAKER_TRAINING_AUDIO
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.resources import corpora_folder
from kaldi_plugins.options import Options, option

TASK = "recipes"
_MIRROR = "KALDI_PLUGINS_MIRROR"
_GROUPS = {
    "training": [*CATALOGUE, *TRAINING_AUDIO, *SPEAKER_TRAINING_AUDIO, *POSTFILTER_AUDIO],
    "development": ["an4", "librispeech", *DEVELOPMENT_AUDIO, *MEETING_AUDIO, *ROOM_AUDIO],
}
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ToolOptions(Options):
    base_url: str | None = option(None, f"A mirror with GitHub's paths; else ${_MIRROR}, else {GITHUB}")


def main(options: ToolOptions, *name: str) -> None:
    names = dict.fromkeys(corpus for given in name for corpus in _GROUPS.get(given, [given]))
    unknown = [corpus for corpus in names if corpus not in OPEN_CORPORA]
    if unknown or not names:
        problem = f"there is no corpus '{unknown[0]}'" if unknown else "no corpus is named"
        raise InputError(
            f"{problem}; choose from {', '.join(dict.fromkeys([*CATALOGUE, *_GROUPS, *OPEN_CORPORA]))}"
        )
    base_url = options.base_url or os.environ.get(_MIRROR) or GITHUB
    for corpus in names:
        _log.info("%s is %s. Licence: %s", corpus, OPEN_CORPORA[corpus].title, OPEN_CORPORA[corpus].licence)
    for corpus in names:
        folder = corpora_folder() / corpus
        if has_open_corpus(corpus):
            _log.info("%s is there already", folder)
        else:
            _log.info("downloading %s to %s", corpus, folder)
            download(OPEN_CORPORA[corpus], folder, base_url)
