"""The loop that every stage shares: read a table, map each utterance, write tables."""

import logging
import sys
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import TypeVar

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, UnusableUtteranceError, blame
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.htk.parameters import HtkFeatures
from kaldi_plugins.io.kaldi.specifiers import parse_wspecifier
from kaldi_plugins.io.kaldi.table_reader import Unread
from kaldi_plugins.io.kaldi.table_writer import TableWriter
from kaldi_plugins.io.kaldi.values import Value
from kaldi_plugins.io.protection import may_rewrite_features
from kaldi_plugins.options import Options, option
from kaldi_plugins.run.workers import ordered_map

T = TypeVar("T")
R = TypeVar("R")

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class WorkerOptions(Options):
    nj: int = option(1, "Number of worker processes; the output does not depend on it", low=1, high=1024)


@dataclass(frozen=True, kw_only=True)
class PieceOptions(WorkerOptions):
    allow_empty: bool = option(False, "Succeed even if all utterances are skipped, as one job of many may")


@dataclass(frozen=True, kw_only=True)
class StageOptions(PieceOptions):
    """The flags of every tool that writes features."""

    compress: bool = option(False, "Write compressed matrices")
    compression_method: int = option(1, "Kaldi's method of compression; 1 chooses by size", low=1, high=7)
    write_num_frames: str | None = option(None, "Wspecifier for each utterance's number of frames")

    @property
    def compression(self) -> int:
        return self.compression_method if self.compress else 0


def run_stage(
    table: Iterable[tuple[str, T | Unread[T]]],
    transform: Callable[[str, T], Floats | tuple[Floats | HtkFeatures, Sequence[Value]]],
    wspecifier: str,
    options: StageOptions,
    side_wspecifiers: Sequence[str | None] = (),
) -> None:
    """Write what ``transform`` makes of each utterance.

    With ``side_wspecifiers``, it returns the features and a value for each of these; empty ones are left out.
    """
    target = parse_wspecifier(wspecifier)
    for name in filter(None, (target.archive, target.script)):
        may_rewrite_features(name)
    with all_or_nothing(), ExitStack() as stack:
        writer = stack.enter_context(TableWriter(wspecifier, compression=options.compression))
        names = [options.write_num_frames, *side_wspecifiers]
        side_writers = [stack.enter_context(TableWriter(name)) if name else None for name in names]
        results = map_utterances(table, transform, options.nj, may_be_empty=options.allow_empty)
        for key, result in stack.enter_context(closing(results)):
            features, side_values = result if isinstance(result, tuple) else (result, ())
            writer.write(key, features)
            for side_writer, value in zip(side_writers, [len(features), *side_values], strict=True):
                if side_writer:
                    side_writer.write(key, value)


def map_utterances(
    table: Iterable[tuple[str, T | Unread[T]]],
    transform: Callable[[str, T], R],
    nj: int = 1,
    *,
    may_be_empty: bool = False,
) -> Generator[tuple[str, R], None, None]:
    """Map a table in order, with a progress bar and a closing count.

    An UnusableUtteranceError skips its utterance with a warning. It is an error if none is left, unless the
    table ``may_be_empty``, as one job's shard may.
    """

    def attempt(entry: tuple[str, T | Unread[T]]) -> tuple[str, R | UnusableUtteranceError]:
        key, given = entry
        try:
            value = given.read() if isinstance(given, Unread) else given
            with blame(key):
                return key, transform(key, value)
        except UnusableUtteranceError as error:
            return key, error

    with closing(ordered_map(attempt, table, nj)) as results:
        yield from count_done(results, may_be_empty=may_be_empty)


def count_done(
    results: Iterator[tuple[str, R | UnusableUtteranceError]], *, may_be_empty: bool, quiet: bool = False
) -> Iterator[tuple[str, R]]:
    """The results that are not skips, with a progress bar and a closing count unless ``quiet``."""
    done = 0
    with _SkipCounter() as skipped:
        for key, result in results if quiet else _with_progress(results):
            if isinstance(result, UnusableUtteranceError):
                _log.warning("%s; skipped", result, extra={"skipped": True})
            else:
                done += 1
                yield key, result
    if not done and not may_be_empty:
        cause = f"all {skipped.count} were skipped" if skipped.count else "the input is empty"
        raise InputError(f"no utterance was done: {cause}")
    if not quiet:
        _log.info("Done %d utterances, skipped %d.", done, skipped.count)


class _SkipCounter(logging.Handler):
    """Counts the warnings that are marked as skips, so that those of permissive readers are included."""

    count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += hasattr(record, "skipped")

    def __enter__(self) -> "_SkipCounter":
        logging.getLogger("kaldi_plugins").addHandler(self)
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger("kaldi_plugins").removeHandler(self)


def _with_progress(items: Iterator[T]) -> Iterable[T]:
    if not sys.stderr.isatty():
        return items
    from tqdm import tqdm

    return tqdm(items, unit=" utterances", leave=False, delay=0.5)
