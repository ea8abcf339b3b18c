"""Tables of Kaldi's lattices: compact or state-level, binary or text, or those of a decoding directory."""

import os
import re
import struct
from collections.abc import Iterable, Iterator
from io import BufferedReader
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.encodings import decode_text
from kaldi_plugins.io.kaldi.job_files import job_files
from kaldi_plugins.io.kaldi.table_reader import read_gzipped_archive, read_values
from kaldi_plugins.io.streams import read_exactly

END = -1
"""The state to which final weights lead."""

_MAGIC = b"\xd6\xfd\xb2\x7e\x06\0\0\0vector"
_COMPACT, _STATE_LEVEL = b"compactlattice44", b"lattice4"
_HEADER = struct.Struct("<iiQqqq")  # version, flags, properties, start state, states, arcs
_SYMBOL_FLAGS = 3
_COMPACT_FINAL, _COMPACT_ARC = struct.Struct("<ffi"), struct.Struct("<iiffi")
_STATE, _ARC = struct.Struct("<ffq"), struct.Struct("<iiffi")

_Arc = tuple[int, int, int, float, float, bytes]
"""Source, target, word, graph cost, acoustic cost, and transition-ids of four bytes each."""


class LatticeArcs(NamedTuple):
    """Columns by arc. Acoustic costs are as stored: as a rule, not scaled."""

    start: int
    source: Ints
    target: Ints
    word: Ints
    graph_cost: Floats
    acoustic_cost: Floats
    frames: Ints
    transition_ids: Ints
    """Those of all arcs, one after another."""


def read_lattices(name: str) -> Iterator[tuple[str, LatticeArcs]]:
    """From an rspecifier, a file such as ``lat.1.gz``, or a directory of such files."""
    if not os.path.exists(name) and ":" in name:
        yield from read_values(name, read_lattice)
        return
    files = job_files(Path(name), "lat", ".gz") if os.path.isdir(name) else [Path(name)]
    if not files:
        raise InputError(f"{name} has no lat.1.gz; give the directory that Kaldi's decoding script wrote")
    seen: dict[str, Path] = {}
    for file in files:
        for key, lattice in read_gzipped_archive(file, read_lattice):
            if seen.setdefault(key, file) != file:
                raise InputError(f"'{key}' is in both {seen[key]} and {file}; is one left from another run?")
            yield key, lattice


def read_lattice(stream: BufferedReader) -> LatticeArcs:
    first = stream.peek(1)[:1]
    if first == _MAGIC[:1]:
        return _read_binary(stream)
    if first == b"\0" or stream.readline().strip():
        raise InputError("it is not a lattice, but a value of another kind")
    if not first:
        raise InputError("it is truncated: the lattice is missing")
    arcs = list(map(_parse_line, takewhile(bool, map(bytes.split, _whole_lines(stream)))))
    return _as_columns(arcs[0][0] if arcs else 0, arcs)


def _read_binary(stream: BufferedReader) -> LatticeArcs:
    is_vector = read_exactly(stream, len(_MAGIC)) == _MAGIC
    kind = read_exactly(stream, min(_read_int(stream), 64)) if is_vector else b""
    if kind not in (_COMPACT, _STATE_LEVEL):
        raise InputError("it is not a lattice, but an FST of another kind, or damaged")
    _, flags, _, start, num_states, _ = _HEADER.unpack(read_exactly(stream, _HEADER.size))
    if flags & _SYMBOL_FLAGS or not -1 <= start < num_states:
        raise InputError("the lattice's header is damaged")
    read_state = _compact_state if kind == _COMPACT else _plain_state
    return _as_columns(start, [arc for state in range(num_states) for arc in read_state(stream, state)])


def _compact_state(stream: BufferedReader, state: int) -> Iterator[_Arc]:
    graph, acoustic, frames = _COMPACT_FINAL.unpack(read_exactly(stream, _COMPACT_FINAL.size))
    yield state, END, 0, graph, acoustic, read_exactly(stream, 4 * _count(frames))
    for _ in range(_count(_read_int(stream, 8))):
        word, _, graph, acoustic, frames = _COMPACT_ARC.unpack(read_exactly(stream, _COMPACT_ARC.size))
        ids = read_exactly(stream, 4 * _count(frames))
        yield state, _count(_read_int(stream)), word, graph, acoustic, ids


def _plain_state(stream: BufferedReader, state: int) -> Iterator[_Arc]:
    graph, acoustic, count = _STATE.unpack(read_exactly(stream, _STATE.size))
    yield state, END, 0, graph, acoustic, b""
    for step, word, graph, acoustic, to in _ARC.iter_unpack(read_exactly(stream, _count(count) * _ARC.size)):
        yield state, _count(to), word, graph, acoustic, _packed([step] if step else [])


def _whole_lines(stream: BufferedReader) -> Iterator[bytes]:
    yield from iter(stream.readline, b"")
    raise InputError("it is truncated: an empty line must end a lattice")


def _parse_line(fields: list[bytes]) -> _Arc:
    """A state, or an arc with its word or with two labels, and then perhaps ``graph,acoustic[,1_2_3]``."""
    has_weight = b"," in fields[-1]
    try:
        graph, acoustic, *string = fields[-1].split(b",", 2) if has_weight else (b"0", b"0")
        ids = [int(step) for step in re.findall(rb"[^_]+", b"".join(string))]
        match [_count(int(field)) for field in fields[: len(fields) - has_weight]]:
            case [source]:
                return source, END, 0, float(graph), float(acoustic), _packed(ids)
            case [source, target, word]:
                return source, target, word, float(graph), float(acoustic), _packed(ids)
            case [source, target, step, word] if not string:
                return source, target, word, float(graph), float(acoustic), _packed([step] if step else [])
    except (ValueError, OverflowError):
        pass
    line = decode_text(b" ".join(fields)[:40])
    raise InputError(f"{line!r} is no line of a lattice, whose words must be numbers")


def _as_columns(start: int, arcs: list[_Arc]) -> LatticeArcs:
    """Without the arcs of infinite cost, which is how a state says that it is not final."""
    arcs = [arc for arc in arcs if np.inf not in arc[3:5]]
    source, target, word = np.array([arc[:3] for arc in arcs], np.int64).reshape(-1, 3).T
    costs = np.array([arc[3:5] for arc in arcs], float).reshape(-1, 2).T
    ids = np.frombuffer(b"".join(arc[5] for arc in arcs), "<i4")
    if not (abs(costs) < 1e30).all() or (word < 0).any() or (ids < 1).any():
        raise InputError("the lattice is damaged: it has a cost that is no number, or a label out of range")
    frames = np.array([len(arc[5]) // 4 for arc in arcs], np.int64)
    return LatticeArcs(start, source, target, word, costs[0], costs[1], frames, ids)


def _read_int(stream: BufferedReader, size: int = 4) -> int:
    return int.from_bytes(read_exactly(stream, size), "little", signed=True)


def _count(number: int) -> int:
    if not 0 <= number < 2**31:
        raise InputError(f"the lattice is damaged: {number} is no count or state")
    return number


def _packed(ids: Iterable[int]) -> bytes:
    return b"".join(step.to_bytes(4, "little", signed=True) for step in ids)
