"""Kaldi's three compressed matrix forms.

All start with the least value, the range and the shape. ``CM2`` and ``CM3`` then spread two bytes or one
evenly over the range. ``CM`` keeps four percentiles of each column, and one byte that interpolates them.
"""

import logging
import struct
from typing import BinaryIO

import numpy as np

from kaldi_plugins.arrays import Floats, Ints, join_blocks, row_blocks
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.limits import require_sane_shape
from kaldi_plugins.io.streams import read_exactly

TOKENS = ("CM", "CM2", "CM3")

_log = logging.getLogger(__name__)
_HEADER = struct.Struct("<ffii")
_EVEN_CODES: dict[str, np.dtype[np.integer]] = {"CM2": np.dtype("<u2"), "CM3": np.dtype("u1")}
# Kaldi's --compression-method: the form, and the least value and range where the method fixes them.
_METHODS: dict[int, tuple[str, tuple[float, float] | None]] = {
    2: ("CM", None),
    3: ("CM2", None),
    4: ("CM2", (-32768, 65535)),
    5: ("CM3", None),
    6: ("CM3", (0, 255)),
    7: ("CM3", (0, 1)),
}
_LARGEST = 1e38  # so that the range fits in float32
_PERCENTILE_CODES = np.array([0, 64, 192, 255])
# Row c holds the weights of the four percentiles in the value of byte c.
_INTERPOLATION = np.stack([np.interp(np.arange(256), _PERCENTILE_CODES, row) for row in np.eye(4)], axis=1)


def read_compressed(stream: BinaryIO, token: str) -> Floats:
    least, span, rows, columns = _HEADER.unpack(read_exactly(stream, _HEADER.size))
    require_sane_shape(rows, columns)
    if not rows or not columns:
        return np.zeros((0, 0), np.float32)
    with np.errstate(all="ignore"):  # a damaged header gives NaN, which the caller reports
        if token in _EVEN_CODES:
            dtype = _EVEN_CODES[token]
            codes = np.frombuffer(read_exactly(stream, rows * columns * dtype.itemsize), dtype)
            blocks = row_blocks(codes.reshape(rows, columns))
            return join_blocks(_dequantise(block, least, span) for block in blocks)
        percentiles = np.frombuffer(read_exactly(stream, 8 * columns), "<u2").reshape(columns, 4)
        codes = np.frombuffer(read_exactly(stream, rows * columns), np.uint8).reshape(columns, rows)
        values = (_dequantise(percentiles, least, span) @ _INTERPOLATION.T).astype(np.float32)
        starts = 256 * np.arange(columns)
        return join_blocks(values.take(block + starts) for block in row_blocks(codes.T))


def compress(matrix: Floats, method: int) -> list[bytes]:
    """A non-empty matrix under one of Kaldi's methods 1 to 7, from its token on."""
    if method == 1:
        method = 2 if len(matrix) > 8 else 3  # the percentiles of a few rows cost more than they save
    token, fixed = _METHODS[method]
    matrix = np.asarray(matrix, np.float32)
    least, most = matrix.min(), matrix.max()
    if max(-least, most) > _LARGEST:
        raise InputError(f"its values, from {least:g} to {most:g}, are too large to compress")
    if fixed and (least < fixed[0] or most > sum(fixed)):
        _log.warning("compression method %d clips values from %g to %g; use method 1", method, least, most)
    least, span = fixed or (least, most - least or 1 + abs(least))
    header = f"{token} ".encode() + _HEADER.pack(least, span, *matrix.shape)
    if token in _EVEN_CODES:
        dtype = _EVEN_CODES[token]
        return [header, *(_quantise(rows, least, span, dtype).tobytes() for rows in row_blocks(matrix))]
    heads, bodies = [], []
    for columns in map(np.ascontiguousarray, row_blocks(matrix.T)):
        percentiles = _percentiles(columns, least, span)
        heads.append(percentiles.tobytes())
        bodies.append(_interpolation_codes(columns, _dequantise(percentiles, least, span)).tobytes())
    return [header, *heads, *bodies]


def _quantise(values: Floats, least: float, span: float, dtype: np.dtype[np.integer]) -> Ints:
    share = np.clip((values - np.float32(least)) / np.float32(span), 0, 1)
    return ((share * np.iinfo(dtype).max).astype(np.float64) + 0.499).astype(dtype)


def _dequantise(codes: Ints, least: float, span: float) -> Floats:
    return np.float32(least) + np.float32(span / np.iinfo(codes.dtype).max) * codes


def _percentiles(columns: Floats, least: float, span: float) -> Ints:
    """Percentiles 0, 25, 75 and 100 of each column, as strictly rising 16-bit codes."""
    rows = columns.shape[1]
    steps = np.arange(4)
    ranks = [0, rows // 4, 3 * (rows // 4), rows - 1] if rows >= 5 else np.minimum(steps, rows - 1)
    codes = _quantise(np.sort(columns)[:, ranks], least, span, _EVEN_CODES["CM2"])
    return (np.minimum(np.maximum.accumulate(codes - steps, axis=1), 65532) + steps).astype("<u2")


def _interpolation_codes(columns: Floats, percentiles: Floats) -> Ints:
    codes = np.full(columns.shape, 0.5, np.float32)
    for piece, width in enumerate(np.diff(_PERCENTILE_CODES).tolist()):
        low, high = percentiles[:, piece, None], percentiles[:, piece + 1, None]
        codes += width * ((np.clip(columns, low, high) - low) / np.maximum(high - low, np.float32(1e-30)))
    return codes.astype(np.uint8)
