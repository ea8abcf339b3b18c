"""Timelines as RTTM: speech is SPEAKER and the rest NON-SPEECH, with the class in the speaker's field."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.nist import RttmTurn
from kaldi_plugins.segment.classes import SILENCE, SPEECH
from kaldi_plugins.segment.model import Segmenter
from kaldi_plugins.segment.timeline import Piece

_SUBTYPES = ("music", "noise")
_ROUNDING_SECONDS = 0.002


def to_rttm(timelines: Mapping[str, Sequence[Piece]], channel: int) -> Iterator[RttmTurn]:
    for recording in sorted(timelines):
        for piece in timelines[recording]:
            subtype = None if piece.is_speech else piece.kind if piece.kind in _SUBTYPES else "other"
            yield RttmTurn(recording, str(channel + 1), piece.start, piece.end, piece.name, subtype)


def from_rttm(turns: Iterable[RttmTurn], model: Segmenter | None) -> dict[str, list[Piece]]:
    kinds = {sound.name: sound.kind for sound in model.classes} if model else {}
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
