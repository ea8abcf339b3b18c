"""From a recording to its timeline: pieces of speech that a recogniser can take, and what lies between."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.errors import InputError
from kaldi_plugins.options import Options, option
from kaldi_plugins.segment.changes import find_changes, guess_kinds
from kaldi_plugins.segment.classes import SILENCE, SPEECH, SPEECH_KINDS
from kaldi_plugins.segment.features import (
    FRAME_RATE,
    FRAME_SECONDS,
    Measures,
    Samples,
    analysis_rate,
    measure_in_chunks,
)
from kaldi_plugins.segment.model import Segmenter
from kaldi_plugins.segment.pauses import cut_at_pauses, find_silence, nearest_pause, pause_level
from kaldi_plugins.segment.viterbi import Run, best_runs

_SNAP_FRAMES = 25
# A change this close to a silence would part off a crumb, so the silence stands in for it.
_CRUMB_FRAMES = 60
_GUESSES = (SPEECH, "music", "noise")


@dataclass(frozen=True, kw_only=True)
class SegmentOptions(Options):
    """The options of ``segment-audio``."""

    max_duration: float = option(30.0, "Cut longer speech at pauses; in seconds", low=0.5, high=1e6)
    min_silence: float = option(2.0, "Leave out pauses of this many seconds or more", low=0.6, high=1e4)
    min_frames: int = option(15, "With a model, the least frames of 10 ms in a class", low=1, high=6000)
    change_penalty: float = option(500.0, "With a model, the log-likelihood that a change must gain", low=0)
    bigram_scale: float = option(10.0, "With a model, the weight of the class bigram", low=0)
    merge: str = option("auto", "Classes not to cut between: auto (the model's), none, or as in A1+A2,A5+A6")
    bic_penalty: float = option(2.0, "Without a model, BIC's lambda; more gives fewer changes", low=0)


class Piece(NamedTuple):
    """A stretch of a recording, in seconds."""

    start: float
    end: float
    name: str
    """Its class."""
    kind: str
    """``wideband`` or ``telephone`` (without a model, ``speech``), ``music``, ``noise`` or ``silence``."""

    @property
    def is_speech(self) -> bool:
        return self.kind in (*SPEECH_KINDS, SPEECH)


def segment_audio(
    samples: Samples, rate: int, model: Segmenter | None = None, options: SegmentOptions | None = None
) -> list[Piece]:
    """Pieces that cover the recording, which is one channel on the 16-bit scale. None if under a frame."""
    options = options or SegmentOptions()
    if len(samples) < FRAME_SECONDS * rate:
        return []
    return _by_model(samples, rate, model, options) if model else _by_changes(samples, rate, options)


def classify_audio(samples: Samples, rate: int, model: Segmenter) -> str:
    """The class of speech that fits the samples best."""
    if len(samples) < FRAME_SECONDS * rate:
        return model.names[model.best_speech_class(np.zeros((1, len(model.classes))))]
    return model.names[model.best_speech_class(_score(samples, rate, model)[1])]


def merged_groups(model: Segmenter, merge: str) -> Ints:
    """For each class, the first class of its group."""
    groups = np.arange(len(model.classes))
    for group in filter(None, {"auto": model.merged, "none": ""}.get(merge, merge).split(",")):
        if unknown := [name for name in group.split("+") if name not in model.names]:
            raise InputError(f"--merge names '{unknown[0]}', but the classes are {' '.join(model.names)}")
        members = [model.names.index(name) for name in group.split("+")]
        if len({model.classes[index].is_speech for index in members}) > 1:
            raise InputError(f"--merge cannot join {group}: only some of them are speech")
        groups[np.isin(groups, groups[members])] = groups[members].min()
    return groups


def _by_model(samples: Samples, rate: int, model: Segmenter, options: SegmentOptions) -> list[Piece]:
    groups = merged_groups(model, options.merge)
    level, scores = _score(samples, rate, model)
    transitions = options.bigram_scale * np.log(model.bigram) - options.change_penalty
    runs = []
    for label, members in groupby(
        best_runs(scores, transitions, options.min_frames), lambda r: groups[r.label]
    ):
        group = list(members)
        runs.append(Run(group[0].start, group[-1].stop, int(label)))

    def describe(run: Run) -> tuple[str, str]:
        sound = model.classes[run.label]
        if sound.is_speech:
            sound = model.classes[model.best_speech_class(scores[run.start : run.stop])]
        return sound.name, sound.kind

    return _finish(runs, [sound.is_speech for sound in model.classes], level, describe, options)


def _by_changes(samples: Samples, rate: int, options: SegmentOptions) -> list[Piece]:
    level, mel, steadiness = _gather(
        samples, rate, rate, lambda measures: (measures.level, measures.mel, measures.steadiness[:, -1])
    )
    edges = [0, *find_changes(mel, options.bic_penalty), len(mel)]
    runs = list(map(Run, edges, edges[1:], map(_GUESSES.index, guess_kinds(level, steadiness, edges))))
    is_speech = [kind == SPEECH for kind in _GUESSES]
    return _finish(runs, is_speech, level, lambda run: (_GUESSES[run.label],) * 2, options)


def _score(samples: Samples, rate: int, model: Segmenter) -> list[Floats]:
    """Each frame's level, and its score for each class."""

    def derive(measures: Measures) -> tuple[Floats, Floats]:
        # Scoring takes most of the time, and two neighbouring frames are alike enough to share it.
        scores = model.scores(model.project(measures)[::2])
        return measures.level, scores.repeat(2, axis=0)

    return _gather(samples, rate, model.sample_frequency, derive)


def _gather(
    samples: Samples, rate: int, model_rate: int, derive: Callable[[Measures], Sequence[Floats]]
) -> list[Floats]:
    """What ``derive`` makes of the measures, for the whole recording."""
    frames, done = len(samples) * FRAME_RATE // rate, 0
    wholes: list[Floats] = []
    for measures, own in measure_in_chunks(samples, rate, analysis_rate(model_rate)):
        parts = [part[own] for part in derive(measures)]
        wholes = wholes or [np.empty((frames, *part.shape[1:]), np.float32) for part in parts]
        for whole, part in zip(wholes, parts, strict=True):
            whole[done : done + len(part)] = part
        done += own.stop - own.start
    return wholes


def _finish(
    runs: list[Run],
    is_speech: Sequence[bool],
    level: Floats,
    describe: Callable[[Run], tuple[str, str]],
    options: SegmentOptions,
) -> list[Piece]:
    """Move changes into pauses, take out silence, cut what is too long, and name each piece."""
    pauses = pause_level(level)
    edges = _snapped_edges(runs, is_speech, pauses)
    labels = np.repeat(np.array([run.label for run in runs], np.uint8), np.diff(edges))
    silent = find_silence(level, np.array(is_speech)[labels], round(options.min_silence * FRAME_RATE))
    pieces = []
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(silent)) + 1).tolist(), len(level)]):
        if silent[start]:
            pieces.append(Piece(start / FRAME_RATE, stop / FRAME_RATE, SILENCE, SILENCE))
            continue
        low, high = start + _CRUMB_FRAMES * (start > 0), stop - _CRUMB_FRAMES * (stop < len(level))
        for first, last in pairwise(
            [start, *edges[bisect_right(edges, low) : bisect_left(edges, high)], stop]
        ):
            label = int(labels[(first + last) // 2])
            longest = int(options.max_duration * FRAME_RATE) if is_speech[label] else last - first
            for a, b in pairwise(cut_at_pauses(pauses, first, last, longest)):
                pieces.append(Piece(a / FRAME_RATE, b / FRAME_RATE, *describe(Run(a, b, label))))
    return pieces


def _snapped_edges(runs: list[Run], is_speech: Sequence[bool], pauses: Floats) -> list[int]:
    """Each change moves out of a word, but never so that speech would be dropped."""
    edges = [0]
    for before, after in pairwise(runs):
        back = min(_SNAP_FRAMES, (before.stop - before.start - 1) // 2) * is_speech[after.label]
        ahead = min(_SNAP_FRAMES, (after.stop - after.start - 1) // 2) * is_speech[before.label]
        edges.append(nearest_pause(pauses, after.start, after.start - back, after.start + ahead))
    return [*edges, len(pauses)]
