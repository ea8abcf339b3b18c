"""The building blocks of Kaldi's binary files: tokens, numbers, vectors and matrices."""

import math
import struct
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from kaldi_plugins.arrays import Floats, Ints, row_blocks
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.kaldi import compression
from kaldi_plugins.io.limits import require_sane_shape
from kaldi_plugins.io.streams import read_buffer, read_exactly

MARKER = b"\0B"

_FLOAT_TYPES: dict[str, np.dtype[np.floating]] = {"F": np.dtype("<f4"), "D": np.dtype("<f8")}
_SIZED_INT = np.dtype([("size", "u1"), ("value", "<i4")])
_MAX_TOKEN_BYTES = 64


def read_token(stream: BinaryIO) -> str:
    token = b""
    while (byte := read_exactly(stream, 1)) != b" " and len(token) < _MAX_TOKEN_BYTES:
        token += byte
    return token.decode("latin-1")


def expect_token(stream: BinaryIO, expected: str) -> None:
    if (token := read_token(stream)) != expected:
        raise InputError(f"expected {expected}, found {token[:20]!a}")


def read_int(stream: BinaryIO) -> int:
    size, value = struct.unpack("<bi", read_exactly(stream, 5))
    if size != 4:
        raise InputError("expected a 32-bit integer; the data is of another kind, or damaged")
    return int(value)


def read_float(stream: BinaryIO) -> float:
    size = read_exactly(stream, 1)[0]
    if size not in (4, 8):
        raise InputError("expected a number; the data is of another kind, or damaged")
    return float(np.frombuffer(read_exactly(stream, size), f"<f{size}")[0])


def read_array(stream: BinaryIO) -> Floats:
    """A vector or matrix, in single or double precision or compressed."""
    token = read_token(stream)
    if token in compression.TOKENS:
        return compression.read_compressed(stream, token)
    if token not in ("FM", "DM", "FV", "DV"):
        found = "integers" if token.startswith("\4") else ascii(token[:20])
        raise InputError(f"expected a matrix or vector, found {found}")
    shape = [read_int(stream) for _ in range(2 if token[1] == "M" else 1)]
    require_sane_shape(*shape)
    if not all(shape):
        shape[0] = 0  # rows without columns would pass for frames
    dtype = _FLOAT_TYPES[token[0]]
    return np.frombuffer(read_buffer(stream, math.prod(shape) * dtype.itemsize), dtype).reshape(shape)


def read_int_vector(stream: BinaryIO) -> Ints:
    """As in tables of alignments, where each integer has its own size byte."""
    length = read_int(stream)
    require_sane_shape(length)
    items = np.frombuffer(read_exactly(stream, length * _SIZED_INT.itemsize), _SIZED_INT)
    if (items["size"] != 4).any():
        raise InputError("expected a vector of 32-bit integers; the data is of another kind, or damaged")
    return items["value"].astype(np.int32)


def read_packed_ints(stream: BinaryIO) -> Ints:
    """As inside models, where one size byte serves the whole vector."""
    length = read_int(stream)
    require_sane_shape(length)
    return np.frombuffer(read_exactly(stream, 4 * length), "<i4")


def token_bytes(*tokens: str) -> bytes:
    return "".join(f"{token} " for token in tokens).encode()


def int_bytes(*values: int) -> bytes:
    return b"".join(struct.pack("<bi", 4, value) for value in values)


def float_bytes(value: float) -> bytes:
    return struct.pack("<bf", 4, value)


def array_bytes(array: Floats, *, double: bool = False) -> bytes:
    return b"".join(array_chunks(array, double=double))


def array_chunks(array: Floats, *, double: bool = False) -> Iterator[bytes]:
    precision = "D" if double else "F"
    shape = array.shape if array.size else (0,) * array.ndim  # Kaldi refuses 0 x 13
    yield token_bytes(precision + ("M" if array.ndim == 2 else "V")) + int_bytes(*shape)
    for rows in row_blocks(array):
        yield rows.astype(_FLOAT_TYPES[precision], copy=False).tobytes()


def int_vector_bytes(values: Ints) -> bytes:
    items = np.empty(len(values), _SIZED_INT)
    items["size"], items["value"] = 4, values
    return int_bytes(len(values)) + items.tobytes()


def packed_int_bytes(values: Ints) -> bytes:
    return int_bytes(len(values)) + values.astype("<i4").tobytes()
