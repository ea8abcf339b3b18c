"""What every method of segmentation takes and gives."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from kaldi_plugins.errors import InputError
from kaldi_plugins.options import Options, option
from kaldi_plugins.segment.classes import SPEECH, SPEECH_KINDS


@dataclass(frozen=True, kw_only=True)
class SegmentOptions(Options):
    """The options of ``segment-audio``. Times are in seconds."""

    min_duration: float = option(
        0.0, "Make no shorter piece of speech, and leave out any that stands alone; in seconds", low=0
    )
    max_duration: float = option(30.0, "Cut longer speech at pauses; in seconds", low=0.5, high=1e6)
    min_silence: float = option(2.0, "Leave out pauses of this many seconds or more", low=0.6, high=1e4)
    padding: float = option(0.25, "Seconds that are kept before and after speech", low=0, high=10)
    speech_bias: float = option(
        0.0, "Above 0, more is kept as speech, and below, less; in log odds", low=-4, high=4
    )
    speaker_changes: float = option(
        1.0, "How readily the shipped model cuts where the voice changes; 0 is never", low=0, high=3
    )
    min_frames: int = option(
        15, "With a trained model, the least frames of 10 ms in a class", low=1, high=6000
    )
    change_penalty: float = option(500.0, "With a trained model, the log-likelihood of a change", low=0)
    bigram_scale: float = option(10.0, "With a trained model, the weight of the class bigram", low=0)
    merge: str = option(
        "auto", "A trained model's classes not to cut between: auto (its own), none, or as in A1+A2,A5+A6"
    )
    bic_penalty: float = option(2.0, "With --model=none, BIC's lambda; more gives fewer changes", low=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if 2 * self.min_duration > self.max_duration:
            raise InputError(
                f"--min-duration={self.min_duration:g} must be at most half of "
                f"--max-duration={self.max_duration:g}, so that longer speech can be cut in two"
            )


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


def spaced(start: int, cuts: Iterable[int], stop: int, least: int) -> list[int]:
    """The edges from ``start`` to ``stop``, without the cuts that would leave less than ``least``."""
    edges = [start]
    for cut in cuts:
        if edges[-1] + least <= cut <= stop - least:
            edges.append(cut)
    return [*edges, stop]
