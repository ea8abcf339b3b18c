"""Speaker change detection, by the cosine distance between sums of frame-level speaker embeddings."""

import numpy as np

from kaldi_plugins.arrays import Bools, Floats, Ints
from kaldi_plugins.segment.neural.features import FRAME_RATE
from kaldi_plugins.segment.speakers.labelling import label_speakers

# Times count only the frames of audible speech.
_WINDOW = 3 * FRAME_RATE // 2
_SHORTEST_TURN = 3 * FRAME_RATE // 5
_LONGEST_SAMPLE = 8 * FRAME_RATE
_HEARD_WITHIN_DB = 20.0
# Two segments of one speaker are this far apart in cosine distance, and more so the shorter they are.
_SAME_VOICE = 0.4
_SAME_VOICE_FRAMES = 8.0
_CLUSTERED_READINESS = 1.8
_KNOWN_SPEAKER = 4 * FRAME_RATE
_SLACK = 6
STEP_SLACK = 2
"""Resegmentation places a change to within so many frames."""
_LEAST_LENGTH = 1e-9


def speaker_changes(embeddings: Floats, level: Floats, is_speech: Bools, readiness: float) -> list[int]:
    """The frames at which another speaker begins. Each lies in the middle of a pause, if one is near.

    Candidates are where the mean embeddings of two sliding windows differ most. The least convincing is taken
    away, again and again, so that those that stay are judged on whole turns.
    """
    heard = audible_frames(level, is_speech)
    if not readiness or len(heard) <= 2 * _SHORTEST_TURN:
        return []
    sums = _running_sums(embeddings[heard])
    edges = _pruned(sums, np.array([0, *_candidates(sums), len(heard)]), readiness)
    return [in_pause(heard, _sharpened(sums, *edges[at : at + 3])) for at in range(len(edges) - 2)]


def clustered_changes(embeddings: Floats, level: Floats, is_speech: Bools, readiness: float) -> list[int]:
    """Likewise, where diarisation puts them. It knows the speakers, and so finds short turns too."""
    heard = audible_frames(level, is_speech)
    if not readiness or len(heard) <= 2 * _SHORTEST_TURN:
        return []
    labels = label_speakers(heard, embeddings[heard])
    # A small cluster is as often another's laugh or shout, so the sliding windows must vouch for it.
    known = np.flatnonzero(np.bincount(labels)[labels] >= _KNOWN_SPEAKER)
    edges = np.array([0, *known[1:][np.diff(labels[known]) != 0], len(heard)])
    edges = _pruned(_running_sums(embeddings[heard]), edges, readiness * _CLUSTERED_READINESS)
    return [in_pause(heard, edge, STEP_SLACK) for edge in edges[1:-1].tolist()]


def _running_sums(embeddings: Floats) -> Floats:
    return np.vstack((np.zeros_like(embeddings[:1]), embeddings.cumsum(axis=0, dtype=float)))


def _pruned(sums: Floats, edges: Ints, readiness: float) -> Ints:
    while len(edges) > 2:
        merits = _merits(sums, edges[:-2], edges[1:-1], edges[2:])
        if merits.min() * readiness > 1:
            break
        # All that are weaker than both neighbours can go at once, since they do not touch each other's turns.
        around = np.pad(merits, 1, constant_values=np.inf)
        is_weakest = (merits <= around[:-2]) & (merits < around[2:]) & (merits * readiness <= 1)
        edges = np.delete(edges, 1 + np.flatnonzero(is_weakest))
    return edges


def audible_frames(level: Floats, is_speech: Bools) -> Ints:
    """The frames of speech that are not far quieter than the loudest within a second."""
    peak = np.lib.stride_tricks.sliding_window_view(
        np.pad(level, FRAME_RATE, "edge"), 2 * FRAME_RATE + 1
    ).max(axis=1)
    found = np.flatnonzero(is_speech & (level > peak - _HEARD_WITHIN_DB))
    return found if len(found) else np.flatnonzero(is_speech)[:1]


def _candidates(sums: Floats) -> Ints:
    count = len(sums) - 1
    cuts = np.arange(_SHORTEST_TURN, count - _SHORTEST_TURN + 1)
    distances = _distances(sums, np.maximum(cuts - _WINDOW, 0), cuts, np.minimum(cuts + _WINDOW, count))
    around = np.lib.stride_tricks.sliding_window_view(
        np.pad(distances, _SHORTEST_TURN), 2 * _SHORTEST_TURN + 1
    )
    return cuts[around.argmax(axis=1) == _SHORTEST_TURN]


def _distances(sums: Floats, starts: Ints, cuts: Ints, stops: Ints) -> Floats:
    before, after = sums[cuts] - sums[starts], sums[stops] - sums[cuts]
    lengths = np.linalg.norm(before, axis=1) * np.linalg.norm(after, axis=1)
    return 1 - (np.vecdot(before, after) + _LEAST_LENGTH) / (lengths + _LEAST_LENGTH)


def _merits(sums: Floats, starts: Ints, cuts: Ints, stops: Ints) -> Floats:
    """The distance across each cut, over that which one speaker may show."""
    starts, stops = np.maximum(starts, cuts - _LONGEST_SAMPLE), np.minimum(stops, cuts + _LONGEST_SAMPLE)
    allowed = _SAME_VOICE + _SAME_VOICE_FRAMES * (1 / (cuts - starts) + 1 / (stops - cuts))
    return _distances(sums, starts, cuts, stops) / allowed


def _sharpened(sums: Floats, start: int, cut: int, stop: int) -> int:
    """The place nearby that leaves the most to each turn's own speaker."""
    before, after = sums[cut] - sums[start], sums[stop] - sums[cut]
    axis = before / (np.linalg.norm(before) + _LEAST_LENGTH) - after / (np.linalg.norm(after) + _LEAST_LENGTH)
    near = np.arange(max(cut - _WINDOW, (start + cut + 2) // 2), min(cut + _WINDOW, (cut + stop) // 2) + 1)
    return int(near[(sums[near] @ axis).argmax()])


def in_pause(heard: Ints, cut: int, slack: int = _SLACK) -> int:
    """The middle of the longest pause within ``slack`` audible frames of ``heard[cut]``."""
    near = np.arange(max(cut - slack, 1), min(cut + slack + 1, len(heard)))
    best = near[(heard[near] - heard[near - 1] - 0.3 * np.abs(near - cut)).argmax()]
    return int(heard[best - 1] + 1 + heard[best]) // 2
