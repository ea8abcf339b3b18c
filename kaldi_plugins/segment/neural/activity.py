"""Speech activity from the tagger's log odds, with more context than the 2.5 s that the tagger hears."""

import numpy as np

from kaldi_plugins.arrays import Bools, Floats
from kaldi_plugins.features.framing import overlapping_frames
from kaldi_plugins.segment.neural.features import FRAME_RATE
from kaldi_plugins.segment.neural.tags import MUSIC, QUIET, SINGING, SPEECH

_SONG_FRAMES, _LEAST_SONG_FRAMES, _TALK_FRAMES = 60 * FRAME_RATE, 36 * FRAME_RATE, 24 * FRAME_RATE
# Above these shares of the time around it, a frame is in a song, or in talk.
_SONG_SHARE, _TALK_SHARE = 0.2, 0.08
_SONG_WEIGHT, _TALK_WEIGHT = 25.0, 6.0
_MOST_AGAINST, _MOST_FOR = 3.0, 1.5

_LONGEST_WORD, _SHORTEST_WORD = 31, 3
_PROMINENCE_DB, _NUCLEUS_DB = 20.0, 15.0
_WORD_ODDS, _TUNE_ODDS = -0.5, -1.0
_FAINT_ODDS = -2.0  # 19 dB below the recording's speech


def speech_prior(evidence: Floats) -> Floats:
    """Log odds to add to each frame's: a doubtful voice is speech amid talk, and a sung line amid singing."""
    sums, counts = _sums_around(1 / (1 + np.exp(-evidence[:, SINGING])), _SONG_FRAMES)
    song = sums / np.maximum(counts, _LEAST_SONG_FRAMES)
    sums, counts = _sums_around(evidence[:, SPEECH] > 1, _TALK_FRAMES)
    in_talk = np.clip(_TALK_WEIGHT * (sums / counts - _TALK_SHARE), 0, _MOST_FOR)
    in_song = np.clip(_SONG_WEIGHT * (song - _SONG_SHARE), 0, _MOST_AGAINST)
    return in_talk * np.maximum(1 - song / _SONG_SHARE, 0) - in_song


def with_lone_words(is_speech: Bools, evidence: Floats, level: Floats) -> Bools:
    """Adds short sounds that stand out from a quiet background, unless the tagger rules them out.

    A word of a few frames cannot pay for the two changes of state that Viterbi asks of it.
    """
    background = _around(_around(level).min(axis=1)).max(axis=1)  # a morphological opening
    is_loud = level > background + _PROMINENCE_DB / 2
    is_speech = is_speech.copy()
    for start, stop in np.flatnonzero(np.diff(is_loud, prepend=False, append=False)).reshape(-1, 2).tolist():
        if is_speech[start:stop].any() or (level[start:stop] - background[start:stop]).max() < _PROMINENCE_DB:
            continue
        nucleus = evidence[start:stop][level[start:stop] > level[start:stop].max() - _NUCLEUS_DB]
        odds = nucleus.mean(axis=0)
        is_other = max(odds[MUSIC], odds[SINGING]) > _TUNE_ODDS or odds[QUIET] > _FAINT_ODDS
        is_speech[start:stop] = len(nucleus) >= _SHORTEST_WORD and odds[SPEECH] > _WORD_ODDS and not is_other
    return is_speech


def _around(values: Floats) -> Floats:
    return overlapping_frames(np.pad(values, _LONGEST_WORD // 2, "edge"), _LONGEST_WORD, 1)


def _sums_around(values: Floats | Bools, frames: int) -> tuple[Floats, Floats]:
    """Over a window about each frame, and how many frames lie in it."""
    totals, index = np.append(0, values.cumsum(dtype=float)), np.arange(len(values))
    starts, stops = np.maximum(index - frames // 2, 0), np.minimum(index + frames // 2 + 1, len(values))
    return totals[stops] - totals[starts], (stops - starts).astype(float)
