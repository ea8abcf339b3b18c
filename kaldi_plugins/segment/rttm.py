"""Timelines as RTTM: speech is SPEAKER and the rest NON-SPEECH. A name is a speaker or a class."""

from collections import defaultdict
from collections.abc import Iterable

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.nist.timed import RttmTurn
from kaldi_plugins.segment.classes import SILENCE, SPEECH
from kaldi_plugins.segment.pieces import Piece
from kaldi_plugins.segment.timeline import Model

_SUBTYPES = ("music", "noise")
_ROUNDING_SECONDS = 0.002


def to_turn(recording: str, piece: Piece, channel: int) -> RttmTurn:
    subtype = None if piece.is_speech else piece.kind if piece.kind in _SUBTYPES else "other"
    return RttmTurn(
        recording,
        str((piece.channel or channel) + 1),
        piece.start,
        piece.end,
        piece.speaker or piece.name,
        subtype,
    )


def from_rttm(turns: Iterable[RttmTurn], model: Model) -> dict[str, list[Piece]]:
    kinds = model.kinds if model else {}
    timelines: dict[str, list[Piece]] = defaultdict(list)
    for turn in sorted(turns, key=lambda turn: turn.start):
        if turn.non_speech:
            kind = turn.non_speech if turn.non_speech in _SUBTYPES else SILENCE
        elif model and turn.name not in kinds:
            raise InputError(f"the model has no class '{turn.name}'; give the model that made the RTTM")
        else:
            kind = kinds.get(turn.name, SPEECH)
        pieces = timelines[turn.recording]
        if pieces and turn.start < pieces[-1].end - _ROUNDING_SECONDS:
            raise InputError(f"two turns of {turn.recording} overlap at {turn.start:g} s")
        pieces.append(Piece(turn.start, turn.end, turn.name, kind))
    return dict(timelines)
