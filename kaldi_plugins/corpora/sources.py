"""Where a recipe's speech comes from: a licensed corpus, the open corpora, or a synthesiser."""

import logging
import os
from collections import ChainMap
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from kaldi_plugins.corpora.catalogue import CATALOGUE
from kaldi_plugins.corpora.model_audio import DEVELOPMENT_AUDIO, TRAINING_AUDIO
from kaldi_plugins.corpora.restore_catalogue import POSTFILTER_AUDIO, ROOM_AUDIO
from kaldi_plugins.corpora.speaker_catalogue import MEETING_AUDIO, SPEAKER_TRAINING_AUDIO
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.resources import CORPORA_VARIABLE, corpora_folder
from kaldi_plugins.io.text import write_lines
from kaldi_plugins.options import Options, option

OPEN_CORPORA = ChainMap(
    CATALOGUE,
    TRAINING_AUDIO,
    DEVELOPMENT_AUDIO,
    SPEAKER_TRAINING_AUDIO,
    MEETING_AUDIO,
    POSTFILTER_AUDIO,
    ROOM_AUDIO,
)

_AUDIO_ENDINGS = (".flac", ".mp3", ".ogg", ".wav")
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class SourceOptions(Options):
    corpus: str | None = option(None, "Your copy of the corpus; else the open corpora, else synthetic speech")
    synthetic: bool = option(False, "Use synthetic speech even if the open corpora are there")
    size: Literal["normal", "tiny"] = option("normal", "How much speech to synthesise; tiny is for tests")
    dry_run: bool = option(False, "Only print which source would be used")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.corpus and self.synthetic:
            raise InputError("--corpus and --synthetic name two sources; give one")


@dataclass(frozen=True)
class Source:
    kind: Literal["licensed", "open", "synthetic"]
    name: str
    """For the headings of tables."""
    note: str
    """One sentence to print above them."""
    folder: Path | None = None
    detail: str = ""
    """Whatever else decides the data, so that a recipe which logs the source sees it change."""
    folds: int = 0
    """If the data is for cross-validation, the number of its folders ``folds/N``."""

    def __str__(self) -> str:
        place = f"from {self.folder}" if self.folder else ""
        return ", ".join(filter(None, [f"{self.kind}: {self.name}", place, self.detail]))

    def write(self, data_dir: Path) -> None:
        lines = [f"kind {self.kind}", f"name {self.name}", f"note {self.note}"]
        write_lines(data_dir / "corpus", [*lines, f"folds {self.folds}"] if self.folds else lines)


def synthetic_source(name: str, options: SourceOptions) -> Source:
    return Source(
        "synthetic",
        name if options.size == "normal" else f"{name} ({options.size})",
        "Synthetic speech (eSpeak NG) proves the pipeline, not the methods: for real speech, run the recipe "
        "with --download, or with --corpus DIR.",
    )


def run_preparation(source: Source, options: SourceOptions, prepare: Callable[[], dict[str, int]]) -> None:
    if options.size != "normal" and source.kind != "synthetic":
        _log.warning(
            "--size=%s is only for synthetic speech, so the whole corpus is used; add --synthetic",
            options.size,
        )
    if options.dry_run:
        print(source)
        return
    _log.info("%s", source)
    _log.info("%s", source.note)
    _log.info("wrote utterances: %s", ", ".join(f"{name} {size}" for name, size in prepare().items()))


def has_open_corpus(name: str) -> bool:
    return not OPEN_CORPORA[name].missing(corpora_folder() / name)


def audio_files(name: str) -> list[Path]:
    """The audio files of an open corpus, or of a folder in one, such as ``librispeech/speakers``."""
    root, corpus = corpora_folder(), name.partition("/")[0]
    if gap := _describe_gap(root, corpus):
        raise InputError(f"{root} lacks {gap}; run 'kaldi-plugins download-corpora {corpus}'")
    return sorted(path for path in (root / name).rglob("*") if path.suffix in _AUDIO_ENDINGS)


def find_open_corpora(speech: str, *others: str) -> Path | None:
    """The corpora folder if it holds all of these, or None if it does not have the speech at all.

    Speech that is there but cannot be used is an error: nobody who fetched it wants a synthesiser instead.
    """
    try:
        return require_open_corpora(speech, *others)
    except InputError as problem:
        if (corpora_folder() / speech).exists():
            raise
        if os.environ.get(CORPORA_VARIABLE):
            _log.warning("%s. Until then, the speech is synthetic", problem)
        return None


def require_open_corpora(*names: str) -> Path:
    """The corpora folder, which must hold all of these."""
    root = corpora_folder()
    if gaps := {name: gap for name in names if (gap := _describe_gap(root, name))}:
        remedy = f"run 'kaldi-plugins download-corpora {' '.join(gaps)}'"
        raise InputError(f"{root} lacks {'; '.join(gaps.values())}; {remedy}")
    return root


def _describe_gap(root: Path, name: str) -> str | None:
    if not (root / name).is_dir():
        return name
    missing = OPEN_CORPORA[name].missing(root / name)
    return f"part of {name} ({', '.join(missing[:3])}{', ...' * (len(missing) > 3)})" if missing else None
