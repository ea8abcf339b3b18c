"""OpenFst's binary files. OpenFst believes every size and state number, so we check them before it does."""

import re
import struct
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.streams import read_exactly

_START = re.compile(rb"\xd6\xfd\xb2\x7e(\x06\0\0\0vector|\x05\0\0\0const)\x08\0\0\0standard")
_HEADER = struct.Struct("<iiQqqq")  # version, flags, properties, start state, states, arcs
_VECTOR_STATE = struct.Struct("<fq")
_CONST_STATE = np.dtype([("cost", "<f4"), ("first", "<u4"), ("count", "<u4"), ("epsilons", "<u4", 2)])
_ARC = np.dtype([("labels", "<i4", 2), ("cost", "<f4"), ("target", "<i4")])
_SYMBOL_FLAGS, _ALIGNED_FLAG, _ALIGNMENT = (1, 2), 4, 16
_VERSION, _EXPANDED, _MUTABLE = 2, 1, 2
_LOWEST_COST = -1e20  # from here, the sum along a path may overflow


class FstFile(NamedTuple):
    head: bytes
    """The magic number, and the names of its form and its arcs."""
    start: int
    final_costs: NDArray[np.float32]
    arc_counts: NDArray[Any]
    arcs: NDArray[Any]
    """State by state, with the fields ``labels`` (input, output), ``cost`` and ``target``."""
    body: bytes

    @property
    def is_vector(self) -> bool:
        return b"vector" in self.head


def parse_fst(data: bytes) -> FstFile:
    match = _START.match(data)
    if not match:
        raise InputError("it is not an FST of standard arcs in OpenFst's vector or const form")
    stream = BytesIO(data)
    stream.seek(match.end())
    version, flags, _, start, num_states, num_arcs = _HEADER.unpack(read_exactly(stream, _HEADER.size))
    for flag in _SYMBOL_FLAGS:
        if flags & flag:
            _skip_symbols(stream)
    if match[1].endswith(b"vector"):
        body = stream.read()
        return FstFile(match[0], start, *_vector_parts(body, num_states), body)
    is_aligned = version == 1 or bool(flags & _ALIGNED_FLAG)
    states = _read_table(stream, _CONST_STATE, num_states, is_aligned)
    arcs, ends = _read_table(stream, _ARC, num_arcs, is_aligned), np.cumsum(states["count"], dtype=np.int64)
    if (states["first"] != ends - states["count"]).any() or states["count"].sum() != len(arcs):
        raise InputError("the FST is damaged: its states do not agree with its arcs")
    return FstFile(match[0], start, states["cost"], states["count"], arcs, states.tobytes() + arcs.tobytes())


def checked_fst(data: bytes) -> tuple[bool, bytes]:
    """Whether it is in vector form, and the file without its symbols or claims such as being sorted."""
    file = parse_fst(data)
    start, finals, arcs, is_vector = file.start, file.final_costs, file.arcs, file.is_vector
    if start == -1:
        raise InputError("the FST is empty")
    if not 0 <= start < len(finals) or ((arcs["target"] < 0) | (arcs["target"] >= len(finals))).any():
        raise InputError("the FST is damaged: it names a state that it lacks")
    with np.errstate(invalid="ignore"):
        costs = np.concatenate((finals, arcs["cost"]))
        if (arcs["labels"] < 0).any() or not (costs > -np.inf).all():
            raise InputError("the FST is damaged: it has a negative label, or a cost that is not a number")
        if (costs < _LOWEST_COST).any():
            raise InputError(f"the FST is damaged: it has a cost of {costs.min():g}")
    header = _HEADER.pack(_VERSION, 0, _EXPANDED | _MUTABLE * is_vector, start, len(finals), len(arcs))
    return is_vector, file.head + header + file.body


def _vector_parts(body: bytes, num_states: int) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Final costs, arc counts and arcs. A file that was written to a pipe may claim -1 states."""
    finals, counts, arcs, position = [], [], bytearray(), 0
    while position + _VECTOR_STATE.size <= len(body):
        cost, count = _VECTOR_STATE.unpack_from(body, position)
        first = position + _VECTOR_STATE.size
        if count < 0:
            break
        position = first + count * _ARC.itemsize
        finals.append(cost)
        counts.append(count)
        arcs += body[first:position]
    if position != len(body) or num_states not in (-1, len(finals)):
        raise InputError("the FST is truncated or damaged")
    return np.array(finals), np.array(counts), np.frombuffer(arcs, _ARC)


def _read_table(stream: BytesIO, dtype: np.dtype[Any], count: int, is_aligned: bool) -> NDArray[Any]:
    if is_aligned:
        stream.read(-stream.tell() % _ALIGNMENT)
    return np.frombuffer(read_exactly(stream, count * dtype.itemsize), dtype)


def _skip_symbols(stream: BytesIO) -> None:
    def skip_string_and(size: int) -> None:
        read_exactly(stream, int.from_bytes(read_exactly(stream, 4), "little") + size)

    read_exactly(stream, 4)  # a magic number
    skip_string_and(8)  # the table's name, and its next free key
    for _ in range(int.from_bytes(read_exactly(stream, 8), "little")):
        skip_string_and(8)
