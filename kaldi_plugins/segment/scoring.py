"""The thesis's four measures of a segmentation, and the confusion matrix."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from kaldi_plugins.io.nist.labels import Label
from kaldi_plugins.segment.classes import SILENCE, SPEECH, SPEECH_KINDS, BaseClass
from kaldi_plugins.segment.pieces import Piece
from kaldi_plugins.segment.timeline import Model

_MAIN_KINDS = (*SPEECH_KINDS, "music")


def labelled_pieces(labels: Sequence[Label], model: Model) -> list[Piece]:
    """The labels as a timeline: in a model's classes, or else in base classes."""
    pieces = []
    for label in labels:
        base = BaseClass.of(label)
        name = model.class_of(base) if model else "/".join(base)
        pieces.append(Piece(label.start, label.end, SILENCE if base.kind == SILENCE else name, base.kind))
    return pieces


@dataclass
class SegmentationScore:
    """Sums over recordings. Time that has no label is not scored.

    A boundary is a change of class. If the pieces found have no classes, every cut is one.
    """

    has_classes: bool = True
    tolerance: float = 0.5
    classes: dict[tuple[str, str], float] = field(default_factory=lambda: defaultdict(float))
    """Seconds, by the true class and the class found."""
    kinds: dict[tuple[str, str], float] = field(default_factory=lambda: defaultdict(float))
    insertions: dict[tuple[str, str], int] = field(default_factory=lambda: defaultdict(int))
    """Inserted boundaries, by the true class and the wrong class beside the boundary."""
    boundaries: int = 0
    missed: int = 0
    inserted: int = 0
    stretches: int = 0

    def add(self, reference: Sequence[Piece], found: Sequence[Piece]) -> None:
        """Score one recording. Both timelines are in order, without overlaps."""
        found = list(_without_gaps(found, reference[-1].end))
        for true, guess, seconds in _overlaps(reference, found):
            self.classes[true.name, guess.name] += seconds
            self.kinds[true.kind, guess.kind] += seconds
        wanted = [(a.end, b.start) for a, b in pairwise(reference) if a.name != b.name]
        cuts = [b.start for a, b in pairwise(found) if a.name != b.name or not self.has_classes]
        unmatched = self._unmatched(wanted, cuts)
        matched = len(cuts) - len(unmatched)
        sides, inserted = {b.start: (a.name, b.name) for a, b in pairwise(found)}, 0
        for time, true in _within(reference, unmatched):
            before, after = sides[time]
            self.insertions[true.name, before if after == true.name else after] += 1
            inserted += 1
        self.boundaries += len(wanted)
        self.missed += len(wanted) - matched
        self.inserted += inserted
        self.stretches += 1 + matched + inserted

    def metrics(self) -> dict[str, float]:
        """Percentages, boundaries a minute and seconds, by name."""
        seconds = sum(self.classes.values())
        spoken = (*SPEECH_KINDS, SPEECH)
        metrics = {
            "frames-correct": _percent(self.classes, lambda true, found: true == found),
            "missed": 100 * self.missed / max(self.boundaries, 1),
            "inserted-per-minute": 60 * self.inserted / seconds,
            "mean-length": seconds / self.stretches,
            "kinds-correct": _percent(
                {pair: time for pair, time in self.kinds.items() if pair[0] in _MAIN_KINDS},
                lambda true, found: true == found,
            ),
            "speech-correct": _percent(self.kinds, lambda true, found: (true in spoken) == (found in spoken)),
        }
        if not self.has_classes:
            del metrics["frames-correct"], metrics["kinds-correct"]
        return metrics

    def _unmatched(self, wanted: Sequence[tuple[float, float]], cuts: Sequence[float]) -> list[float]:
        """The cuts that are left when each boundary takes the first free one within the tolerance."""
        unmatched, index, tolerance = [], 0, self.tolerance + 1e-6
        for cut in cuts:
            while index < len(wanted) and wanted[index][1] + tolerance < cut:
                index += 1
            if index < len(wanted) and wanted[index][0] - tolerance <= cut:
                index += 1
            else:
                unmatched.append(cut)
        return unmatched


def _percent(seconds: dict[tuple[str, str], float], is_right: Callable[[str, str], bool]) -> float:
    return 100 * sum(time for pair, time in seconds.items() if is_right(*pair)) / (sum(seconds.values()) or 1)


def _without_gaps(pieces: Sequence[Piece], end: float) -> Iterator[Piece]:
    time = 0.0
    for piece in pieces:
        if piece.start > time + 0.011:
            yield Piece(time, piece.start, SILENCE, SILENCE)
        yield piece
        time = piece.end
    if end > time + 0.011 or not pieces:
        yield Piece(time, end, SILENCE, SILENCE)


def _overlaps(reference: Sequence[Piece], found: Sequence[Piece]) -> Iterator[tuple[Piece, Piece, float]]:
    i = j = 0
    while i < len(reference) and j < len(found):
        true, guess = reference[i], found[j]
        if (seconds := min(true.end, guess.end) - max(true.start, guess.start)) > 0:
            yield true, guess, seconds
        i, j = (i + 1, j) if true.end < guess.end else (i, j + 1)


def _within(reference: Sequence[Piece], times: Sequence[float]) -> Iterator[tuple[float, Piece]]:
    """The times that fall in labelled audio, and not on its first or last instant, each with its label."""
    starts = [piece.start for piece in reference]
    for time in times:
        index = bisect_left(starts, time) - 1
        if index >= 0 and time <= reference[index].end and time < reference[-1].end:
            yield time, reference[index]
