"""The timeline of a whole recording by the shipped kind of model, in memory that does not grow with it."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Bools, Floats, Ints, Samples
from kaldi_plugins.segment.neural import tags
from kaldi_plugins.segment.neural.activity import speech_prior, with_lone_words
from kaldi_plugins.segment.neural.features import FRAME_RATE
from kaldi_plugins.segment.neural.model import NEURAL_FORMAT, FrameStream, NeuralSegmenter
from kaldi_plugins.segment.neural.tags import EMBEDDING, LEVEL, MUSIC, SINGING, SPEECH, TELEPHONE
from kaldi_plugins.segment.neural.turns import clustered_changes, speaker_changes
from kaldi_plugins.segment.options import NeuralOptions
from kaldi_plugins.segment.pauses import cut_at_pauses
from kaldi_plugins.segment.pieces import Piece, spaced

_READ_SECONDS = 20
_WINDOW = 600 * FRAME_RATE
_UNSETTLED = 60 * FRAME_RATE
"""At the end of a window, what is still to come may change this many frames."""
_SPEECH_PENALTY = 10.0
_BACKGROUND_PENALTY = 30.0
_CONDITION_PENALTY = 120.0
_SHORTEST = FRAME_RATE
_NEAR = 2 * FRAME_RATE
# Of two pauses as deep, the later makes for fewer pieces.
_DB_A_FRAME_EARLY = 0.3 / FRAME_RATE


class _Segment(NamedTuple):
    start: int
    stop: int
    name: str
    is_speech: bool


class Frames:
    """The frames of a recording in blocks. Its length, which may be dear to ask for, is known afterwards."""

    def __init__(
        self,
        samples: Samples,
        rate: int,
        model: NeuralSegmenter,
        observer: Callable[[Floats], None] | None = None,
    ) -> None:
        self._samples, self._rate, self._stream = samples, rate, FrameStream(model, rate)
        self._observer, self.version, self.seconds = observer, model.version, 0.0

    def __iter__(self) -> Iterator[Floats]:
        for rows in self._blocks():
            if self._observer:
                self._observer(rows)
            yield rows

    def _blocks(self) -> Iterator[Floats]:
        size = _READ_SECONDS * self._rate
        for start in count(0, size):
            yield self._stream.accept(block := self._samples[start : start + size])
            if len(block) < size:
                self.seconds = (start + len(block)) / self._rate
                yield self._stream.finish()
                return


def timeline(frames: Frames, options: NeuralOptions) -> list[Piece]:
    pieces: list[Piece] = []
    for start, stop, name, is_speech in settled_segments(frames, options, frames.version):
        goes_on = pieces and pieces[-1].name == name and not is_speech
        first = pieces.pop().start if goes_on else start / FRAME_RATE
        pieces.append(Piece(first, stop / FRAME_RATE, name, tags.KINDS[name]))
    return tags.ending_at(pieces, frames.seconds)


def speech_class(samples: Samples, rate: int, model: NeuralSegmenter) -> str:
    total = np.zeros(tags.QUIET + 1)
    for rows in Frames(samples, rate, model):
        total += tags.evidence_of(rows, 0, tags.USUAL_SPEECH_DB).sum(axis=0)
    return tags.name_of(True, total > 0)


def settled_segments(
    blocks: Iterable[Floats], options: NeuralOptions, version: int = NEURAL_FORMAT.version
) -> Iterator[_Segment]:
    """Each window starts anew at the last cut that the one before was sure of."""
    unsettled = _UNSETTLED + round((options.min_silence + options.min_duration) * FRAME_RATE)
    held: list[Floats] = []
    offset, due, in_speech = 0, _WINDOW + 2 * unsettled, False

    def placed(stretches: Iterable[_Segment]) -> list[_Segment]:
        return [each._replace(start=offset + each.start, stop=offset + each.stop) for each in stretches]

    for block in blocks:
        held.append(block)
        if sum(map(len, held)) < due:
            continue
        rows = np.concatenate(held)
        *done, last = (
            s for s in _segments(rows, options, version, in_speech) if s.start < len(rows) - unsettled
        )
        restart = last.start if last.is_speech else max(last.start, len(rows) - 2 * unsettled)
        yield from placed([*done, last._replace(stop=restart)] if restart > last.start else done)
        held, offset, in_speech = [rows[restart:].copy()], offset + restart, last.is_speech
        due = len(held[0]) + _WINDOW
    if len(rows := np.concatenate(held)):
        yield from placed(_segments(rows, options, version, in_speech))


def _segments(rows: Floats, options: NeuralOptions, version: int, in_speech: bool) -> Iterator[_Segment]:
    levels = rows[rows[:, SPEECH] > 2, LEVEL]
    speech_db = float(np.median(levels)) if len(levels) else tags.USUAL_SPEECH_DB
    evidence = tags.evidence_of(rows, options.speech_bias, speech_db)
    if version == 1:  # such a file keeps giving the timelines that it always gave
        is_speech = tags.decide(evidence[:, SPEECH], _SPEECH_PENALTY)
    else:
        is_speech = tags.decide(evidence[:, SPEECH] + speech_prior(evidence), _SPEECH_PENALTY)
        is_speech = with_lone_words(is_speech, evidence, rows[:, LEVEL])
    is_speech[0] |= in_speech
    spans = _speech_spans(is_speech, options)
    changes = _speaker_changes(rows, evidence[:, SPEECH] > 0, spans, options.speaker_changes, version)
    for index, (start, stop) in enumerate(pairwise([0, *spans.ravel().tolist(), len(rows)])):
        if start == stop:
            continue
        own, cuts = evidence[start:stop], [change - start for change in changes if start < change < stop]
        for first, last, name in (
            _speech(rows[start:stop, LEVEL], own, cuts, options) if index % 2 else _background(own)
        ):
            yield _Segment(start + first, start + last, name, bool(index % 2))


def _speaker_changes(rows: Floats, is_voice: Bools, spans: Ints, readiness: float, version: int) -> list[int]:
    """Those that clustering finds, and those that two sliding windows find elsewhere."""
    embeddings, level, is_kept = rows[:, EMBEDDING], rows[:, LEVEL], np.zeros(len(rows), bool)
    sliding = []
    for start, stop in spans.tolist():
        own = slice(start, stop)
        sliding += [
            start + at for at in speaker_changes(embeddings[own], level[own], is_voice[own], readiness)
        ]
        is_kept[own] = True
    clustered = [] if version == 1 else clustered_changes(embeddings, level, is_voice & is_kept, readiness)
    return clustered + [at for at in sliding if all(abs(at - other) > _SHORTEST for other in clustered)]


def _speech_spans(is_speech: Bools, options: NeuralOptions) -> Ints:
    """(spans, 2): with short pauses closed, padded, and long enough."""
    spans = np.flatnonzero(np.diff(is_speech, prepend=False, append=False)).reshape(-1, 2)
    padding = round(options.padding * FRAME_RATE)
    parts = spans[1:, 0] - spans[:-1, 1] >= max(options.min_silence * FRAME_RATE, 2 * padding + 1)
    if len(spans):
        spans = np.column_stack((spans[np.append(True, parts), 0], spans[np.append(parts, True), 1]))
    spans = np.clip(spans + np.array([-padding, padding]), 0, len(is_speech))
    # The recording's last frame may be almost empty.
    return spans[
        np.minimum(spans[:, 1], len(is_speech) - 1) - spans[:, 0] >= options.min_duration * FRAME_RATE
    ]


def pause_costs(level: Floats) -> Floats:
    """For ``cut_at_pauses``, from each frame's level in dB."""
    return _smoothed(level) - _DB_A_FRAME_EARLY * np.arange(len(level))


def _smoothed(level: Floats) -> Floats:
    return np.convolve(np.pad(level, 2, "edge"), np.full(5, 0.2), "valid")


def _background(evidence: Floats) -> list[tuple[int, int, str]]:
    states = np.column_stack([tags.decide(column, _BACKGROUND_PENALTY) for column in evidence.T])
    changes = np.flatnonzero(np.diff(states[:, [MUSIC, SINGING, tags.QUIET]], axis=0).any(axis=1)) + 1
    edges = spaced(0, changes.tolist(), len(evidence), _SHORTEST)
    return [(a, b, tags.name_of(False, states[a:b].mean(axis=0) > 0.5)) for a, b in pairwise(edges)]


def _speech(
    level: Floats, evidence: Floats, cuts: list[int], options: NeuralOptions
) -> Iterator[tuple[int, int, str]]:
    """Cut at ``cuts``, where the line or the music changes, and at pauses where that leaves too much."""
    pauses = _smoothed(level)
    for tag in TELEPHONE, MUSIC:
        for change in np.flatnonzero(np.diff(tags.decide(evidence[:, tag], _CONDITION_PENALTY))).tolist():
            if all(abs(change - cut) > _NEAR for cut in cuts):
                first = max(change - _SHORTEST, 0)
                cuts.append(first + int(pauses[first : change + _SHORTEST].argmin()))
    shortest = math.ceil(options.min_duration * FRAME_RATE) + 1
    longest = int(options.max_duration * FRAME_RATE)
    costs = pause_costs(level)
    for start, stop in pairwise(spaced(0, sorted(cuts), len(level), max(shortest, _SHORTEST))):
        for first, last in pairwise(cut_at_pauses(costs, start, stop, longest, shortest)):
            yield first, last, tags.name_of(True, evidence[first:last].sum(axis=0) > 0)
