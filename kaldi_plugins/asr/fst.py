"""Making, reading and writing kaldifst's transducers."""

import os
import re
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import kaldifst

from kaldi_plugins.asr.fst_format import checked_fst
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


def labels_of(fst: Fst) -> tuple[set[int], set[int]]:
    """The input and the output labels that occur, without epsilon."""
    pairs = set(re.findall(r"^\d+ \d+ (-?\d+) (-?\d+)", fst.to_str(fst_field_separator=" "), re.MULTILINE))
    return {int(ilabel) for ilabel, _ in pairs} - {0}, {int(olabel) for _, olabel in pairs} - {0}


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
        if not fst.write(os.path.join(scratch, "fst")):
            raise InputError(f"cannot write '{name}': no room in {tempfile.gettempdir()}")
        stream.write(Path(scratch, "fst").read_bytes())
