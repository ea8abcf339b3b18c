"""What the tools that prepare a corpus share."""

import logging
from collections.abc import Callable

from kaldi_plugins.corpora.sources import Source, SourceOptions

_log = logging.getLogger(__name__)


def run_preparation(source: Source, options: SourceOptions, prepare: Callable[[], dict[str, int]]) -> None:
    if options.dry_run:
        print(source)
        return
    _log.info("%s", source)
    _log.info("%s", source.note)
    _log.info("wrote utterances: %s", ", ".join(f"{name} {size}" for name, size in prepare().items()))
