"""The class tree: base classes are split by the questions that gain the most entropy."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.segment.classes import BASE_CLASSES, BaseClass, Partition, Pattern
from kaldi_plugins.segment.features import FRAME_RATE

_NOBODY_SPEAKS = Pattern.parse("- * *")


@dataclass(frozen=True)
class _Split:
    rank: int
    question: Pattern
    gain: float


def grow_tree(
    counts: Mapping[BaseClass, Floats], questions: Sequence[Pattern], size: int, min_frames: float
) -> Partition:
    """At most ``size`` classes, given each base class's frame counts over one mixture's components.

    Speech is parted from the rest first, since a class that holds both could be neither kept nor dropped.
    """
    empty = np.zeros_like(next(iter(counts.values())))

    def pooled(node: frozenset[BaseClass]) -> Floats:
        return sum((row for base, row in counts.items() if base in node), empty)

    def gain(node: frozenset[BaseClass], question: Pattern, least: float) -> float:
        yes, no = pooled(node & question.members), pooled(node - question.members)
        if min(yes.sum(), no.sum()) < least - 0.5:
            return -np.inf
        return total_entropy(yes + no) - total_entropy(yes) - total_entropy(no)

    root = frozenset(BASE_CLASSES)
    leaves = [root]
    splits: dict[frozenset[BaseClass], _Split] = {}
    while len(leaves) < size:
        candidates = [(gain(leaf, q, min_frames), leaf, q) for leaf in leaves for q in questions]
        if not splits and np.isfinite(first := gain(root, _NOBODY_SPEAKS, FRAME_RATE)):
            candidates = [(first, root, _NOBODY_SPEAKS)]
        best, leaf, question = max(candidates, key=lambda candidate: candidate[0])
        if not np.isfinite(best):
            break
        splits[leaf] = _Split(len(splits) + 1, question, best)
        leaves.remove(leaf)
        leaves += [leaf & question.members, leaf - question.members]

    names: dict[frozenset[BaseClass], str] = {}

    def describe(node: frozenset[BaseClass], head: str, indent: str) -> Iterator[str]:
        if split := splits.get(node):
            yield f"{head}[{split.question.text}]?  split {split.rank}, gain {split.gain:.0f}"
            yield from describe(node & split.question.members, f"{indent}|- yes: ", f"{indent}|  ")
            yield from describe(node - split.question.members, f"{indent}`- no:  ", f"{indent}   ")
        else:
            names[node] = f"A{len(names) + 1}"
            seen = "; ".join(str(base) for base in BASE_CLASSES if base in node and base in counts)
            yield f"{head}{names[node]}, {pooled(node).sum() / FRAME_RATE:.0f} s: {seen}"

    description = "\n".join(describe(root, "", ""))
    return Partition({base: name for leaf, name in names.items() for base in leaf}, description)


def total_entropy(counts: Floats) -> float:
    """N H, in nats."""
    counts = counts[counts > 0]
    return float(-counts @ np.log(counts / counts.sum()))
