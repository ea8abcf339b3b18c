"""From the network's log odds to decisions, and from those to the names of classes."""

import math
from itertools import accumulate

import numpy as np

from kaldi_plugins.arrays import Bools, Floats
from kaldi_plugins.segment.classes import SILENCE, BaseClass
from kaldi_plugins.segment.features import FRAME_SECONDS
from kaldi_plugins.segment.pieces import Piece

SPEECH, MUSIC, SINGING, TELEPHONE = range(4)
NUM_TAGS = 4
LEVEL = NUM_TAGS
EMBEDDING = slice(LEVEL + 1, None)
"""The columns of what ``FrameStream`` gives: each tag's log odds, the level in dB, the speaker embedding."""

KINDS = {
    "speech": "wideband",
    "speech-over-music": "wideband",
    "telephone-speech": "telephone",
    "telephone-speech-over-music": "telephone",
    "music": "music",
    "singing": "music",
    "noise": "noise",
    SILENCE: SILENCE,
}
"""Of each class."""
QUIET = LEVEL
"""The column of ``evidence_of`` that follows the network's tags."""
USUAL_SPEECH_DB = 60.0

_MOST_EVIDENCE = 5.0
_QUIET_BELOW_SPEECH_DB = 25.0
_NO_SOUND_DB = -25.0


def evidence_of(rows: Floats, speech_bias: float, speech_db: float) -> Floats:
    """Log odds of each tag and of ``QUIET``, from rows of a ``FrameStream`` and the level of the speech."""
    evidence = rows[:, : QUIET + 1].copy()
    evidence[:, QUIET] = (speech_db - _QUIET_BELOW_SPEECH_DB - rows[:, LEVEL]) / 3
    np.clip(evidence, -_MOST_EVIDENCE, _MOST_EVIDENCE, out=evidence)
    evidence[:, TELEPHONE] *= evidence[:, SPEECH] > 0
    evidence[:, SPEECH] += speech_bias
    # Digital silence between words must count no more against speech than a faint hiss does.
    is_blank = (rows[:, LEVEL] < _NO_SOUND_DB)[:, None]
    return np.where(is_blank, np.minimum(evidence, [-1, -1, -1, 0, np.inf], dtype=np.float32), evidence)


def decide(evidence: Floats, penalty: float) -> Bools:
    """The best path through two states, given each frame's log odds and the cost of a change.

    Viterbi needs only the lead of one state over the other. Where that exceeds the penalty, both states'
    best paths come through the leader, which so decides all frames back to the last such place.
    """
    leads = np.fromiter(
        accumulate(evidence.tolist(), lambda lead, odds: min(max(lead, -penalty), penalty) + odds), float
    )
    decisive = np.append(np.flatnonzero(np.abs(leads) > penalty), len(leads) - 1)
    return leads[decisive[decisive.searchsorted(np.arange(len(leads)))]] > 0


def name_of(is_speech: bool, tags: Bools) -> str:
    """The class, given which of the columns of ``evidence_of`` hold."""
    if is_speech:
        return f"{'telephone-' * bool(tags[TELEPHONE])}speech{'-over-music' * bool(tags[MUSIC])}"
    return "singing" if tags[SINGING] else "music" if tags[MUSIC] else SILENCE if tags[QUIET] else "noise"


def name_of_label(base: BaseClass) -> str:
    tags = np.zeros(QUIET + 1, bool)
    tags[[MUSIC, TELEPHONE, QUIET]] = (
        "music" in base.background,
        base.channel == "telephone",
        base.kind == SILENCE,
    )
    return name_of(base.sex != "-", tags)


def ending_at(pieces: list[Piece], seconds: float) -> list[Piece]:
    """The last frame is filled up with zeros, but no piece may end beyond the audio, or be a sliver."""
    end = math.floor(seconds * 1000 + 1e-6) / 1000
    kept = [piece for piece in pieces if end - piece.start >= FRAME_SECONDS]
    return [*kept[:-1], kept[-1]._replace(end=end)] if kept else []
