"""From a recording to its timeline: segments of speech that a recogniser can take, and what lies between."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from os import PathLike
from typing import TypeAlias

import numpy as np

from kaldi_plugins.arrays import Floats, Ints, Samples, as_sliceable_samples
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.streams import FileName, open_input
from kaldi_plugins.segment.bic.changes import find_changes, guess_kinds
from kaldi_plugins.segment.classes import SILENCE, SPEECH
from kaldi_plugins.segment.features import (
    FRAME_RATE,
    FRAME_SECONDS,
    Measures,
    analysis_rate,
    measure_in_chunks,
)
from kaldi_plugins.segment.gmm.model import GMM_FORMAT, Segmenter
from kaldi_plugins.segment.gmm.viterbi import Run, best_runs
from kaldi_plugins.segment.neural import timeline as neural_timeline
from kaldi_plugins.segment.neural.model import NEURAL_FORMAT, NeuralSegmenter
from kaldi_plugins.segment.neural.timeline import Frames
from kaldi_plugins.segment.options import BicOptions, DurationOptions, GmmOptions, SegmentOptions
from kaldi_plugins.segment.pauses import cut_at_pauses, find_silence, nearest_pause, pause_level
from kaldi_plugins.segment.pieces import Piece, spaced
from kaldi_plugins.segment.speakers.diarisation import Diariser

SHIPPED = "shipped"

_UNCUT_SECONDS = 300
_SNAP_FRAMES = 25
# A change this close to a silence would leave a very short segment, so the silence stands in for it.
_NEAR_SILENCE_FRAMES = 60
_GUESSES = (SPEECH, "music", "noise")
_SILENCE, _TOO_SHORT = (SILENCE, SILENCE), ("noise", "noise")


Model: TypeAlias = NeuralSegmenter | Segmenter | None
"""The shipped kind, one from ``train_segmenter``, or none."""


def load_segmenter(name: FileName | None = SHIPPED) -> Model:
    """What ``--model`` takes: ``shipped``, ``none``, or a file of either kind."""
    if name in (None, "none"):
        return None
    if name == SHIPPED:
        return NeuralSegmenter.load()
    with open_input(str(name)) as stream:
        data = stream.read()
    if NEURAL_FORMAT.is_kind_of(data):
        return NeuralSegmenter.from_file(NEURAL_FORMAT.parse(data, str(name)))
    return Segmenter.from_file(GMM_FORMAT.parse(data, str(name)))


def load_with_classes(name: FileName) -> NeuralSegmenter | Segmenter:
    if not (model := load_segmenter(name)):
        raise InputError(f"without a model there are no classes; give '{SHIPPED}' or a model's file")
    return model


def segment_audio(
    samples: Samples,
    rate: int,
    model: Model | FileName = None,
    options: SegmentOptions | None = None,
    *,
    full_scale: float | None = None,
    speakers: int | str | None = None,
) -> list[Piece]:
    """Pieces that cover the recording, which is one channel. None if under a frame.

    Give ``model="shipped"`` for what the tool does by default; without a model, a rule of thumb decides.
    ``full_scale`` is 1 for audio between -1 and 1; by default it is on the 16-bit scale.
    ``speakers`` stands in for that option: with ``"auto"``, a number or ``"2-5"``, speech gets a ``speaker``.
    """
    samples, options = as_sliceable_samples(samples, full_scale), options or SegmentOptions()
    model = load_segmenter(model) if isinstance(model, str | PathLike) else model
    options = options if speakers is None else replace(options, speakers=speakers)
    if not options.diarises:
        return _timeline(samples, rate, model, options)
    diariser = Diariser(samples, rate, model if isinstance(model, NeuralSegmenter) else None, options)
    # Turns are cut first, and only then what is still too long.
    uncut = replace(options, speaker_changes=0, max_duration=_UNCUT_SECONDS + 2 * options.min_duration)
    return diariser.diarise(_timeline(samples, rate, model, uncut, diariser.frames))


def _timeline(
    samples: Samples, rate: int, model: Model, options: SegmentOptions, frames: Frames | None = None
) -> list[Piece]:
    if isinstance(model, NeuralSegmenter):
        return neural_timeline.timeline(frames or Frames(samples, rate, model), options)
    if len(samples) < FRAME_SECONDS * rate:
        return []
    return _by_model(samples, rate, model, options) if model else _by_changes(samples, rate, options)


def classify_audio(
    samples: Samples, rate: int, model: NeuralSegmenter | Segmenter, *, full_scale: float | None = None
) -> str:
    """The class of speech that fits the samples best."""
    samples = as_sliceable_samples(samples, full_scale)
    if isinstance(model, NeuralSegmenter):
        return neural_timeline.speech_class(samples, rate, model)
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


def _by_model(samples: Samples, rate: int, model: Segmenter, options: GmmOptions) -> list[Piece]:
    groups = merged_groups(model, options.merge)
    level, scores = _score(samples, rate, model)
    scores[:, [sound.is_speech for sound in model.classes]] += options.speech_bias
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


def _by_changes(samples: Samples, rate: int, options: BicOptions) -> list[Piece]:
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
    options: DurationOptions,
) -> list[Piece]:
    """Move changes into pauses, take out silence, cut what is too long, and name each piece."""
    pauses = pause_level(level)
    edges = _snapped_edges(runs, is_speech, pauses)
    labels = np.repeat(np.array([run.label for run in runs], np.uint8), np.diff(edges))
    shortest, longest = math.ceil(options.min_duration * FRAME_RATE), int(options.max_duration * FRAME_RATE)
    silent = find_silence(
        level,
        np.array(is_speech)[labels],
        round(options.min_silence * FRAME_RATE),
        round(options.padding * FRAME_RATE),
    )
    parts = []
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(silent)) + 1).tolist(), len(level)]):
        low, high = (
            start + _NEAR_SILENCE_FRAMES * (start > 0),
            stop - _NEAR_SILENCE_FRAMES * (stop < len(level)),
        )
        cuts = [] if silent[start] else edges[bisect_right(edges, low) : bisect_left(edges, high)]
        parts += [Run(a, b, int(labels[(a + b) // 2])) for a, b in pairwise([start, *cuts, stop])]

    def piece(run: Run, names: tuple[str, str]) -> Piece:
        return Piece(run.start / FRAME_RATE, run.stop / FRAME_RATE, *names)

    pieces = []
    for talks, members in groupby(parts, lambda run: is_speech[run.label] and not silent[run.start]):
        group = list(members)
        start, stop = group[0].start, group[-1].stop
        if not talks:
            pieces += [piece(run, _SILENCE if silent[run.start] else describe(run)) for run in group]
        elif stop - start < shortest:
            pieces.append(piece(Run(start, stop, 0), _TOO_SHORT))
        else:
            for first, last in pairwise(spaced(start, (run.start for run in group[1:]), stop, shortest)):
                cut = pairwise(cut_at_pauses(pauses, first, last, longest, shortest))
                own = [Run(a, b, int(labels[(first + last) // 2])) for a, b in cut]
                pieces += [piece(run, describe(run)) for run in own]
    return pieces


def _snapped_edges(runs: list[Run], is_speech: Sequence[bool], pauses: Floats) -> list[int]:
    """Each change moves out of a word, but never so that speech would be dropped."""
    edges = [0]
    for before, after in pairwise(runs):
        back = min(_SNAP_FRAMES, (before.stop - before.start - 1) // 2) * is_speech[after.label]
        ahead = min(_SNAP_FRAMES, (after.stop - after.start - 1) // 2) * is_speech[before.label]
        edges.append(nearest_pause(pauses, after.start, after.start - back, after.start + ahead))
    return [*edges, len(pauses)]
