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
    """A segment of a recording, in seconds. It unpacks as four values; the rest are only attributes."""

    speaker: str | None = None
    """After diarisation, who speaks in it: ``speaker1``, ``speaker2`` and so on, as they are first heard."""
    channel: int | None = None
    """From 0, where each channel was segmented on its own."""

    def __new__(
        cls,
        start: float,
        end: float,
        name: str,
        kind: str,
        speaker: str | None = None,
        channel: int | None = None,
    ) -> "Piece":
        piece = super().__new__(cls, start, end, name, kind)
        given = {"speaker": speaker, "channel": channel}
        vars(piece).update({key: value for key, value in given.items() if value is not None})
        return piece

    @property
    def is_speech(self) -> bool:
        return self.kind in (*SPEECH_KINDS, SPEECH)

    def _replace(self, **changes: Any) -> "Piece":
        return Piece(**self._asdict() | vars(self) | changes)

    __replace__ = _replace

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) is True and vars(self) == getattr(other, "__dict__", {})

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def __repr__(self) -> str:
        return (
            f"Piece({', '.join(f'{key}={value!r}' for key, value in (self._asdict() | vars(self)).items())})"
        )


def speaker_name(index: int) -> str:
    return f"speaker{index + 1}"


def spaced(start: int, cuts: Iterable[int], stop: int, least: int) -> list[int]:
    """The edges from ``start`` to ``stop``, without the cuts that would leave less than ``least``."""
    edges = [start]
    for cut in cuts:
        if edges[-1] + least <= cut <= stop - least:
            edges.append(cut)
    return [*edges, stop]
