"""What every method of segmentation gives."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from kaldi_plugins.segment.classes import SPEECH, SPEECH_KINDS


class _Fields(NamedTuple):
    start: float
    end: float
    name: str
    """Its class."""
    kind: str
    """``wideband`` or ``telephone`` (without a model, ``speech``), ``music``, ``noise`` or ``silence``."""


class Piece(_Fields):
    """A segment of a recording, in seconds. It unpacks as four values; ``speaker`` is only an attribute."""

    speaker: str | None = None
    """After diarisation, who speaks in it: ``speaker1``, ``speaker2`` and so on, as they are first heard."""

    def __new__(cls, start: float, end: float, name: str, kind: str, speaker: str | None = None) -> "Piece":
        piece = super().__new__(cls, start, end, name, kind)
        if speaker is not None:
            piece.speaker = speaker
        return piece

    @property
    def is_speech(self) -> bool:
        return self.kind in (*SPEECH_KINDS, SPEECH)

    def _replace(self, **changes: Any) -> "Piece":  # type: ignore[override]
        return Piece(**{**self._asdict(), "speaker": self.speaker, **changes})

    __replace__ = _replace  # type: ignore[assignment]

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) is True and self.speaker == getattr(other, "speaker", None)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def __repr__(self) -> str:
        return super().__repr__()[:-1] + (f", speaker={self.speaker!r})" if self.speaker else ")")


def spaced(start: int, cuts: Iterable[int], stop: int, least: int) -> list[int]:
    """The edges from ``start`` to ``stop``, without the cuts that would leave less than ``least``."""
    edges = [start]
    for cut in cuts:
        if edges[-1] + least <= cut <= stop - least:
            edges.append(cut)
    return [*edges, stop]
