"""Making, reading and writing kaldifst's transducers."""

import os
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import kaldifst
import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr.fst_format import checked_fst, parse_fst
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.streams import FileName, open_input, open_output

Fst: TypeAlias = Any


class Arc(NamedTuple):
    source: int
    target: int
    ilabel: int
    olabel: int
    cost: float = 0.0


def make_fst(arcs: Iterable[Arc], finals: Mapping[int, float]) -> Fst:
    """State 0 is the start. ``finals`` gives the cost of ending in a state."""
    arcs = list(arcs)
    fst = kaldifst.StdVectorFst()
    for _ in range(1 + max([0, *finals, *(max(arc.source, arc.target) for arc in arcs)])):
        fst.add_state()
    fst.start = 0
    for source, target, ilabel, olabel, cost in arcs:
        fst.add_arc(source, kaldifst.StdArc(ilabel, olabel, cost, target))
    for state, cost in finals.items():
        fst.set_final(state, cost)
    kaldifst.arcsort(fst, "olabel")
    return fst


def compose(left: Fst, right: Fst) -> Fst:
    """``left`` is sorted in place, if it is not yet."""
    if not left.is_olabel_sorted:
        kaldifst.arcsort(left, "olabel")
    return kaldifst.StdVectorFst(kaldifst.compose(left, right))


class ArcTable:
    """A graph as arrays. Arcs are sorted by source, with those that take a frame before the epsilon arcs."""

    def __init__(self, fst: Fst) -> None:
        # kaldifst gives arcs only one at a time; its const form on disk is two arrays.
        with tempfile.NamedTemporaryFile() as scratch:
            _write(fst if isinstance(fst, kaldifst.StdConstFst) else kaldifst.StdConstFst(fst), scratch.name)
            file = parse_fst(scratch.read())
        self.start, self.final_costs = file.start, _as_printed(file.final_costs)
        groups = 2 * np.arange(len(file.arc_counts)).repeat(file.arc_counts) + (
            file.arcs["labels"][:, 0] == 0
        )
        arcs = file.arcs[groups.argsort(kind="stable")]
        costs = _as_printed(arcs["cost"])
        self.bounds = np.bincount(groups + 1, minlength=2 * len(file.arc_counts) + 1).cumsum(dtype=np.int32)
        """State s has its emitting arcs from [2s], and its epsilon arcs from [2s + 1] to [2s + 2]."""
        self.rows = np.column_stack((arcs["target"], arcs["labels"][:, 0], costs.view(np.int32)))
        """(arcs, 3), as the kernel takes them."""
        self.targets, self.ilabels = self.rows[:, 0], self.rows[:, 1]
        self.costs, self.olabels = self.rows[:, 2].view(np.float32), arcs["labels"][:, 1].copy()
        self.highest_label = int(self.ilabels.view(np.uint32).max(initial=0))

    def arcs(self) -> list[Arc]:
        sources = (np.arange(len(self.bounds) - 1) // 2).repeat(np.diff(self.bounds))
        columns = sources, self.targets, self.ilabels, self.olabels, self.costs
        return list(map(Arc, *(column.tolist() for column in columns)))


def _as_printed(costs: Floats) -> Floats:
    """To the six digits of OpenFst's text. Stored confidence models have learnt even the last of them."""
    scale = 10 ** (5 - np.floor(np.log10(abs(costs).clip(1e-30, 1e30), dtype=float)))
    return (np.rint(costs * scale) / scale).astype(np.float32)


_tables: "WeakKeyDictionary[Fst, ArcTable]" = WeakKeyDictionary()


def table_of(fst: Fst) -> ArcTable:
    """It is kept as long as the graph, which must not change."""
    if fst not in _tables:
        _tables[fst] = ArcTable(fst)
    return _tables[fst]


def labels_of(fst: Fst) -> tuple[set[int], set[int]]:
    """The input and the output labels that occur, without epsilon."""
    table = table_of(fst)
    return set(table.ilabels.tolist()) - {0}, set(table.olabels.tolist()) - {0}


def read_fst(name: FileName) -> Fst:
    """An OpenFst file of standard arcs, in vector or const form."""
    with open_input(name) as stream, blame(str(name)):
        is_vector, data = checked_fst(stream.read())
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "fst").write_bytes(data)
        kind = kaldifst.StdVectorFst if is_vector else kaldifst.StdConstFst
        return kaldifst.StdVectorFst(kind.read(os.path.join(scratch, "fst")))


def write_fst(name: FileName, fst: Fst) -> None:
    with tempfile.TemporaryDirectory() as scratch, open_output(name) as stream:
        _write(fst, os.path.join(scratch, "fst"))
        stream.write(Path(scratch, "fst").read_bytes())


def _write(fst: Fst, temporary: str) -> None:
    if not fst.write(temporary):
        raise InputError(f"there is no room for a graph in {tempfile.gettempdir()}; set TMPDIR")
