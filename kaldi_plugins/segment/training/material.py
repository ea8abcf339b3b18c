"""The recordings that scenes are mixed from. All are at 16 kHz."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from kaldi_plugins.arrays import Floats

Item = TypeVar("Item")


class Talker(NamedTuple):
    clips: Sequence[Floats]
    is_narrow: bool = False
    """Whether it was recorded in the telephone's band."""


class Song(NamedTuple):
    samples: Floats
    lines: Sequence[tuple[float, float]] | None = None
    """The seconds from and to which somebody sings, if they are known."""


class Group(NamedTuple):
    """Recordings of a kind, and how often they are heard beside those of other groups."""

    weight: float
    recordings: Sequence[Floats]


@dataclass(frozen=True)
class Material:
    readers: Sequence[Talker]
    """Each a different person, in clean whole sentences. They also lend their voices to synthetic singing."""
    spellers: Sequence[Talker]
    """Each a different person, all on one microphone."""
    others: Sequence[Talker]
    music: Sequence[Group]
    noise: Sequence[Group]
    events: Sequence[Floats]
    """Short sounds, such as steps and doors."""
    songs: Sequence[Song]


class WeightedChoice(Generic[Item]):
    def __init__(self, items: Sequence[Item], weights: Sequence[float] | Floats) -> None:
        self._items, self._edges = items, np.cumsum(weights) / np.sum(weights)

    def draw(self, random: np.random.Generator) -> Item:
        return self._items[int(self._edges[:-1].searchsorted(random.random()))]


def choice_among(groups: Sequence[Group]) -> WeightedChoice[Floats]:
    """Within a group, a recording four times as long comes twice as often."""
    roots = [np.sqrt([len(each) for each in group.recordings]) for group in groups]
    weights = [group.weight * own / own.sum() for group, own in zip(groups, roots, strict=True)]
    return WeightedChoice([each for group in groups for each in group.recordings], np.concatenate(weights))
