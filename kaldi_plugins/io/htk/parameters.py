"""HTK's parameter files (Young et al., "The HTK Book", on speech input and output), and Sphinx's."""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from kaldi_plugins.arrays import Floats, require_finite
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.limits import require_sane_shape
from kaldi_plugins.io.streams import read_exactly

DEFAULT_PERIOD = 100_000
"""10 ms, in HTK's units of 100 ns."""

_BASE_CODES = {
    "LPC": 1,
    "LPREFC": 2,
    "LPCEPSTRA": 3,
    "LPDELCEP": 4,
    "MFCC": 6,
    "FBANK": 7,
    "MELSPEC": 8,
    "USER": 9,
    "PLP": 11,
}
_BASES = {code: name for name, code in _BASE_CODES.items()}
_QUALIFIER_BITS = {letter: 0o100 << place for place, letter in enumerate("ENDACZK0VT")}
_UNSTORED = "NV"  # HTK adds these only as it loads a file
_HEADER = "iiHH"  # frames, period, bytes a frame, kind
_SCALE_ROWS = 4  # a compressed file starts with two rows of floats, which count as four of its frames
_SHORT_PEAK = 32767
_CHECKSUM_MODULUS = 36897
_SPHINX_COLUMNS = 13


@dataclass(frozen=True)
class Kind:
    """A parameter kind, such as MFCC_E_D_A."""

    base: str = "USER"
    qualifiers: frozenset[str] = frozenset()

    @classmethod
    def parse(cls, name: str) -> "Kind":
        base, *letters = name.upper().split("_")
        if base not in _BASE_CODES or not set(letters) <= _QUALIFIER_BITS.keys() - set(_UNSTORED):
            raise InputError(f"'{name}' is not a kind of HTK file, as MFCC_0, MFCC_E_D_A, FBANK and USER are")
        return cls(base, frozenset(letters))

    @classmethod
    def from_code(cls, code: int) -> "Kind | None":
        letters = frozenset(letter for letter, bit in _QUALIFIER_BITS.items() if code & bit)
        is_known = code & 0o77 in _BASES and letters.isdisjoint(_UNSTORED)
        return cls(_BASES[code & 0o77], letters) if is_known else None

    @property
    def code(self) -> int:
        return _BASE_CODES[self.base] + sum(_QUALIFIER_BITS[letter] for letter in self.qualifiers)

    @property
    def orders(self) -> list[str]:
        """The blocks of a frame: the statics, and then each order of differences."""
        return ["", *(letter for letter in "DAT" if letter in self.qualifiers)]

    @property
    def levels(self) -> list[str]:
        """What ends each block: C0, the log energy, both or neither."""
        letters = "0E" if self.base in ("MFCC", "PLP") else "E"
        return [letter for letter in letters if letter in self.qualifiers]

    def with_deltas(self, order: int) -> "Kind | None":
        """None where HTK has no name for the result."""
        is_named = order <= len("DAT") and self.orders == [""]
        return Kind(self.base, self.qualifiers | set("DAT"[:order])) if is_named else None

    def __str__(self) -> str:
        return "_".join([self.base, *(letter for letter in "E0DATZCK" if letter in self.qualifiers)])


@dataclass(frozen=True)
class HtkFeatures:
    """What a file holds. The columns are in the file's order."""

    matrix: Floats
    kind: Kind
    period: int = DEFAULT_PERIOD
    is_little_endian: bool = False

    def __len__(self) -> int:
        return len(self.matrix)


def read_htk(stream: BinaryIO) -> HtkFeatures:
    """A file in either byte order, compressed or not. Its checksum, if it has one, must be right."""
    order, rows, period, row_bytes, kind = _parse_header(read_exactly(stream, struct.calcsize(_HEADER)))
    body = read_exactly(stream, rows * row_bytes)
    if "K" in kind.qualifiers and read_exactly(stream, 2) != _checksum(body, order):
        raise InputError("it is damaged: its HTK checksum is wrong")
    with np.errstate(all="ignore"):
        if "C" in kind.qualifiers:
            gain, offset = np.frombuffer(body, order + "f4", row_bytes).reshape(2, -1)
            codes = np.frombuffer(body, order + "i2").reshape(rows, -1)[_SCALE_ROWS:]
            matrix = (codes + offset) / gain
        else:
            matrix = np.frombuffer(body, order + "f4").reshape(rows, row_bytes // 4).astype(np.float32)
    require_finite(matrix)
    return HtkFeatures(matrix, kind, period, order == "<")


def htk_bytes(features: HtkFeatures) -> bytes:
    order, kind = "<" if features.is_little_endian else ">", features.kind
    with np.errstate(over="ignore"):
        matrix = features.matrix.astype(order + "f4")
    require_finite(matrix)
    if not matrix.size or 4 * matrix.shape[1] > _SHORT_PEAK:
        raise InputError(f"an HTK file holds a frame or more of 1 to 8191 columns, not {matrix.shape}")
    if "C" in kind.qualifiers:
        rows, row_bytes, body = len(matrix) + _SCALE_ROWS, 2 * matrix.shape[1], _compressed(matrix, order)
    else:
        rows, row_bytes, body = len(matrix), 4 * matrix.shape[1], matrix.tobytes()
    header = struct.pack(order + _HEADER, rows, features.period, row_bytes, kind.code)
    return header + body + (_checksum(body, order) if "K" in kind.qualifiers else b"")


def in_kaldi_order(features: HtkFeatures, wanted: Kind | None = None) -> Floats:
    """C0 or the energy first, and C0 on Kaldi's scale. ``wanted`` chooses columns, as TARGETKIND does."""
    kind = features.kind
    wanted = wanted or kind
    if wanted.base != kind.base or not wanted.qualifiers - set("CK") <= kind.qualifiers:
        raise InputError(f"it holds {kind}, from which {wanted} cannot be taken")
    columns, gains = _layout(kind, wanted, features.matrix.shape[1])
    return features.matrix[:, columns] / gains


def in_htk_order(matrix: Floats, kind: Kind) -> Floats:
    """The reverse of ``in_kaldi_order``."""
    columns, gains = _layout(kind, kind, matrix.shape[1])
    return (matrix * gains)[:, np.argsort(columns)]


def read_sphinx(stream: BinaryIO) -> Floats:
    """A count of floats, and then frames of 13 cepstra, in either byte order."""
    head = read_exactly(stream, 4)
    counts = {order: struct.unpack(order + "I", head)[0] for order in "<>"}
    order = min(counts, key=lambda order: (counts[order] % _SPHINX_COLUMNS > 0, counts[order]))
    if (count := counts[order]) % _SPHINX_COLUMNS:
        raise InputError(f"it is not a Sphinx feature file of {_SPHINX_COLUMNS} cepstra a frame")
    require_sane_shape(count)
    matrix = np.frombuffer(read_exactly(stream, 4 * count), order + "f4").reshape(-1, _SPHINX_COLUMNS)
    require_finite(matrix)
    return matrix.astype(np.float32)


def _parse_header(header: bytes) -> tuple[str, int, int, int, Kind]:
    """Nothing marks the byte order, but only one of them makes sense of the header."""

    def readings() -> Iterator[tuple[str, int, int, int, Kind]]:
        for order in "><":
            rows, period, row_bytes, code = struct.unpack(order + _HEADER, header)
            if kind := Kind.from_code(code):
                least, value_bytes = (_SCALE_ROWS, 2) if "C" in kind.qualifiers else (0, 4)
                if (
                    rows >= least
                    and period >= 0
                    and 0 < row_bytes <= _SHORT_PEAK
                    and not row_bytes % value_bytes
                ):
                    yield order, rows, period, row_bytes, kind

    if best := min(readings(), key=lambda reading: reading[1] * reading[3], default=None):
        require_sane_shape(best[1], best[3] // 4)
        return best
    if header[8:] in (b"\0\2\0\0", b"\2\0\0\0") or header.startswith((b"RIFF", b"NIST_1A")):
        raise InputError("it is audio, where HTK features were expected")
    raise InputError("it is not an HTK file of continuous features, or is damaged")


def _layout(kind: Kind, wanted: Kind, width: int) -> tuple[list[int], Floats]:
    """For each of Kaldi's columns, which of HTK's it is, and by what HTK's is larger."""
    block, stray = divmod(width, len(kind.orders))
    first_level = block - len(kind.levels)
    if stray or first_level < 0:
        raise InputError(f"{width} columns cannot be {kind}")
    levels = [first_level + kind.levels.index(letter) for letter in wanted.levels]
    within = np.array([*levels[:1], *range(first_level), *levels[1:]], int)
    gains = np.ones(len(within), np.float32)
    if kind.base == "MFCC" and "0" in wanted.levels:
        gains[0] = math.sqrt(2)  # Kaldi's DCT is orthonormal
    columns = np.add.outer([block * kind.orders.index(order) for order in wanted.orders], within)
    return columns.ravel().tolist(), np.tile(gains, len(wanted.orders))


def _compressed(matrix: Floats, order: str) -> bytes:
    """Each column's range is spread over that of a 16-bit integer."""
    low, high = matrix.min(axis=0).astype(np.float64), matrix.max(axis=0).astype(np.float64)
    half_range = np.where(high - low > 1e-30, (high - low) / 2, _SHORT_PEAK)
    gain = (_SHORT_PEAK / half_range).astype(np.float32)
    offset = ((high + low) / 2 * gain).astype(np.float32)
    codes = np.clip(np.rint(matrix.astype(np.float64) * gain - offset), -_SHORT_PEAK, _SHORT_PEAK)
    return np.stack([gain, offset]).astype(order + "f4").tobytes() + codes.astype(order + "i2").tobytes()


def _checksum(body: bytes, order: str) -> bytes:
    """The remainder of the number whose digits are the file's 16-bit words."""
    words = np.frombuffer(body, order + "u2").astype(">u2").tobytes()
    return struct.pack(order + "H", int.from_bytes(words, "big") % _CHECKSUM_MODULUS)
