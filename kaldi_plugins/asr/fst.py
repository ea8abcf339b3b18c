"""Making, reading and writing kaldifst's transducers."""

import os
import re
import struct
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import kaldifst

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.streams import FileName, open_input, open_output

Fst: TypeAlias = Any

_MAGIC = struct.pack("<i", 0x7EB2FDD6)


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
    with open_input(name) as stream:
        data = stream.read()
    form = re.match(re.escape(_MAGIC) + rb"....(vector|const)....standard", data, re.DOTALL)
    if not form:
        raise InputError(f"{name}: it is not an FST of standard arcs in OpenFst's vector or const form")
    with tempfile.TemporaryDirectory() as scratch, native_stderr() as messages:
        Path(scratch, "fst").write_bytes(data)
        kind = kaldifst.StdVectorFst if form[1] == b"vector" else kaldifst.StdConstFst
        fst = kind.read(os.path.join(scratch, "fst"))
    if fst is None or fst.start < 0:
        raise InputError(f"{name}: the FST is {'truncated or damaged' if messages else 'empty'}")
    fst = kaldifst.StdVectorFst(fst)
    fst.input_symbols = fst.output_symbols = None
    return fst


def write_fst(name: FileName, fst: Fst) -> None:
    with tempfile.TemporaryDirectory() as scratch, open_output(name) as stream:
        if not fst.write(os.path.join(scratch, "fst")):
            raise InputError(f"cannot write '{name}': no room in {tempfile.gettempdir()}")
        stream.write(Path(scratch, "fst").read_bytes())


@contextmanager
def native_stderr() -> Iterator[list[str]]:
    """Collect what C++ code prints, so that we can say it in one line. The list is filled at the end."""
    lines: list[str] = []
    saved = os.dup(2)
    with tempfile.TemporaryFile() as capture:
        os.dup2(capture.fileno(), 2)
        try:
            yield lines
        finally:
            os.dup2(saved, 2)
            os.close(saved)
            capture.seek(0)
            lines += capture.read().decode(errors="replace").splitlines()
