"""Word errors of a CTM against an STM, matched by time as NIST's sclite does."""

import logging
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from kaldi_plugins.asr.nist_markup import fold_case, parse_reference, parse_word
from kaldi_plugins.asr.scoring import WordErrors, total_errors
from kaldi_plugins.asr.word_alignment import Phrase, Word, align, is_match
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.nist.ctm import CtmEntry, CtmWord
from kaldi_plugins.io.nist.timed import Region, StmSegment

_Track: TypeAlias = tuple[list[StmSegment], list[CtmEntry]]

ALL = "all"
_SORT_STM, _SORT_CTM = "LC_ALL=C sort -s -k1,2 -k4,4n", "LC_ALL=C sort -s -k1,2 -k3,3n"
_log = logging.getLogger(__name__)


class ScoredSegment(NamedTuple):
    segment: StmSegment
    errors: WordErrors
    marks: list[tuple[CtmWord, bool]]
    """Whether each word is right. Of alternatives, only the one that fits best is here."""


def score_segments(
    references: Iterable[StmSegment],
    words: Iterable[CtmEntry],
    regions: Iterable[Region] | None = None,
    *,
    optional_words: bool = False,
    fragments: bool = False,
) -> list[ScoredSegment]:
    """Ignored segments are left out with their words. So is whatever has its middle outside ``regions``."""
    scored = defaultdict(list)
    for region in regions or ():
        scored[_track(region)].append(region)

    def is_scored(item: StmSegment | CtmEntry) -> bool:
        return regions is None or any(r.start <= item.middle <= r.end for r in scored[_track(item)])

    results, case_errors = [], []
    for track in _tracks(list(filter(is_scored, references)), list(filter(is_scored, words))):
        for segment, entries in _words_by_segment(*track):
            if segment.is_ignored:
                continue
            with blame(f"{segment.recording} at {segment.start:g} s"):
                reference = parse_reference(" ".join(segment.words), optional_words)
            found, sources = _phrase_of(entries, optional_words)
            errors, pairs = align(reference, found, fragments)
            marks = [(sources[got.place], is_match(wanted, got, fragments)) for wanted, got in pairs if got]
            results.append(ScoredSegment(segment, errors, marks))
            case_errors += [(a.text, b.text) for a, b in pairs if a and b and _differ_in_case(a, b)]
    if case_errors:
        _log.warning(
            "words that differ only in case count as errors (%d, such as '%s' and '%s'): "
            "as in sclite, only the case of A to Z is ignored",
            len(case_errors),
            *case_errors[0],
        )
    return results


def errors_by_segment(
    references: Iterable[StmSegment],
    words: Iterable[CtmEntry],
    regions: Iterable[Region] | None = None,
    *,
    optional_words: bool = False,
    fragments: bool = False,
) -> list[tuple[StmSegment, WordErrors]]:
    scored = score_segments(references, words, regions, optional_words=optional_words, fragments=fragments)
    return [each[:2] for each in scored]


def errors_by_label(counts: Iterable[tuple[StmSegment, WordErrors]]) -> dict[str, WordErrors]:
    """The errors of ``all`` segments, and then of those with each of the STM's labels."""
    subsets: dict[str, list[WordErrors]] = defaultdict(list)
    for segment, errors in counts:
        for subset in {ALL, *segment.labels}:
            subsets[subset].append(errors)
    return {name: total_errors(subsets[name]) for name in [ALL, *sorted(subsets.keys() - {ALL})]}


def _tracks(references: list[StmSegment], words: list[CtmEntry]) -> list[_Track]:
    """The lines of each channel of a recording, in the order of the files if sclite can follow that."""
    waiting = deque((track, list(run)) for track, run in groupby(words, _track))
    tracks = [
        (list(run), waiting.popleft()[1] if waiting and waiting[0][0] == track else [])
        for track, run in groupby(references, _track)
    ]
    if not waiting:
        _warn_of_disorder(tracks)
        return tracks
    pooled: dict[tuple[str, str], _Track] = defaultdict(lambda: ([], []))
    for segment in sorted(references, key=lambda segment: segment.start):
        pooled[_track(segment)][0].append(segment)
    for word in sorted(words, key=lambda word: word.start):
        if _track(word) not in pooled:
            raise InputError(f"the reference has nothing for channel {word.channel} of '{word.recording}'")
        pooled[_track(word)][1].append(word)
    return list(pooled.values())


def _warn_of_disorder(tracks: Sequence[_Track]) -> None:
    message = "the %s is out of order in '%s', and is scored as it stands, as in sclite; to sort it: %s"
    seen = set()
    for segments, _ in tracks:
        if _track(segments[0]) in seen or any(a.start > b.start for a, b in pairwise(segments)):
            _log.warning(message, "STM", segments[0].recording, _SORT_STM)
            break
        seen.add(_track(segments[0]))
    for _, words in tracks:
        if any(a.start > b.start for a, b in pairwise(w for w in words if isinstance(w, CtmWord))):
            _log.warning(message, "CTM", words[0].recording, _SORT_CTM)
            break


def _words_by_segment(
    segments: Sequence[StmSegment], words: Sequence[CtmEntry]
) -> Iterator[tuple[StmSegment, Sequence[CtmEntry]]]:
    """A segment takes words until the middle of one reaches its end. The last takes the rest."""
    first = last = 0
    for segment in segments[:-1]:
        end = float(np.float32(min(segment.end, 1e38)))  # sclite reads it in single precision
        while last < len(words) and words[last].middle < end:
            last += 1
        yield segment, words[first:last]
        first = last
    yield segments[-1], words[first:]


def _phrase_of(entries: Sequence[CtmEntry], optional_words: bool) -> tuple[Phrase, list[CtmWord]]:
    """And the lines that its words' places refer to."""
    sources: list[CtmWord] = []

    def parse(line: CtmWord) -> Word:
        sources.append(line)
        return parse_word(line.word, optional_words, len(sources) - 1)

    phrase: Phrase = [
        parse(entry)
        if isinstance(entry, CtmWord)
        else [list(map(parse, choice)) or [Word("@", is_null=True)] for choice in entry.choices]
        for entry in entries
    ]
    return phrase, sources


def _differ_in_case(first: Word, second: Word) -> bool:
    return first.text != second.text and first.text.lower() == second.text.lower()


def _track(item: Region | CtmEntry) -> tuple[str, str]:
    return fold_case(item.recording), fold_case(item.channel)
