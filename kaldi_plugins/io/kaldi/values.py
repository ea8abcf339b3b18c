"""The values that tables hold, each in Kaldi's binary and text form. No form can run code."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from io import BufferedReader
from itertools import chain
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from kaldi_plugins.arrays import Floats, Ints, as_samples, require_finite, row_blocks
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.audio.recording import Waveform
from kaldi_plugins.io.audio.wav import wav_bytes
from kaldi_plugins.io.encodings import decode_text
from kaldi_plugins.io.htk.parameters import HtkFeatures, htk_bytes
from kaldi_plugins.io.kaldi import binary
from kaldi_plugins.io.kaldi.compression import compress
from kaldi_plugins.io.streams import read_exactly
from kaldi_plugins.io.text import parse_float, parse_int, split_fields


@dataclass(frozen=True)
class WavFile:
    """A WAV file that goes into a table as it is. A long one is a temporary file, which is used up."""

    content: bytes | Path

    def chunks(self) -> Iterable[bytes]:
        if isinstance(self.content, bytes):
            yield self.content
            return
        with self.content.open("rb") as file:
            self.content.unlink()
            while chunk := file.read(1 << 20):
                yield chunk


_ShortValue: TypeAlias = Floats | Ints | Waveform | HtkFeatures | float | int | str | Sequence[str]
Value: TypeAlias = _ShortValue | WavFile


def read_matrix(stream: BufferedReader) -> Floats:
    matrix = binary.read_array(stream) if _is_binary(stream) else _read_text_rows(stream)
    if matrix.ndim != 2:
        raise InputError("it is a vector, where a matrix was expected")
    require_finite(matrix)
    if not matrix.size and stream.peek(1)[:1] == b"\0":
        read_exactly(stream, 4)  # Kaldi writes an empty compressed matrix with four bytes too many
    return matrix


def read_vector(stream: BufferedReader) -> Floats:
    vector = binary.read_array(stream) if _is_binary(stream) else _read_text_rows(stream)
    if vector.ndim != 1 and vector.size:
        raise InputError("it is a matrix, where a vector was expected")
    require_finite(vector)
    return vector.ravel()


def read_int_vector(stream: BufferedReader) -> Ints:
    if _is_binary(stream):
        return binary.read_int_vector(stream)
    return np.array([parse_int(field) for field in read_tokens(stream)], np.int64)


def read_float(stream: BufferedReader) -> float:
    if not _is_binary(stream):
        return parse_float(" ".join(read_tokens(stream)))
    return _finite(binary.read_float(stream))


def read_tokens(stream: BufferedReader) -> list[str]:
    line = stream.readline()
    if b"\0" in line:
        raise InputError("it is binary data, where text was expected")
    return split_fields(decode_text(line))


def value_chunks(
    value: Value, *, as_binary: bool = True, compression: int = 0, double: bool = False
) -> Iterable[bytes]:
    """A value as it follows its key in an archive, or stands alone in a file. Any error comes before them."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return _float_array_chunks(value, as_binary, compression, double)  # type: ignore[arg-type]
    if isinstance(value, Waveform | WavFile | HtkFeatures) and not as_binary:
        what = "an HTK file" if isinstance(value, HtkFeatures) else "audio"
        raise InputError(f"{what} cannot be written as text; drop the t from the specifier")
    if isinstance(value, WavFile):
        return value.chunks()
    return [_other_bytes(value, as_binary)]


def _other_bytes(value: _ShortValue, as_binary: bool) -> bytes:
    if isinstance(value, HtkFeatures):
        return htk_bytes(value)
    if isinstance(value, Waveform):
        samples = as_samples(value.samples)
        require_finite(samples)
        return wav_bytes(samples, value.rate)
    if isinstance(value, np.ndarray):
        _require_int32(value)
        if as_binary:
            return binary.MARKER + binary.int_vector_bytes(value)  # type: ignore[arg-type]
        return ("".join(f"{item:d} " for item in value.tolist()) + "\n").encode()
    if isinstance(value, int | np.integer):
        _require_int32(np.array([value]))
        return binary.MARKER + binary.int_bytes(value) if as_binary else f"{value:d}\n".encode()
    if isinstance(value, float | np.floating):
        _finite(value)
        return binary.MARKER + binary.float_bytes(value) if as_binary else f"{value:.7g}\n".encode()
    text = value if isinstance(value, str) else " ".join(value)
    if not {"\n", "\r", "\0"}.isdisjoint(text):
        raise InputError(f"{text!r} does not fit on one line")
    return f"{text}\n".encode(errors="surrogateescape")


def _finite(number: float) -> float:
    if not abs(number) <= float(np.finfo(np.float32).max):
        raise InputError(f"it is {number}; NaN and infinity are not allowed")
    return number


def _require_int32(array: NDArray[Any]) -> None:
    if array.ndim != 1 or array.dtype.kind not in "biu" or (array != array.astype(np.int32)).any():
        raise InputError("a table holds floats, or vectors of integers that fit in 32 bits")


def _float_array_chunks(array: Floats, as_binary: bool, compression: int, double: bool) -> Iterable[bytes]:
    if array.ndim not in (1, 2):
        raise InputError(f"a table holds vectors or matrices, but this has shape {array.shape}")
    with np.errstate(over="ignore"):
        array = array.astype(np.float64 if double else np.float32, copy=False)
    require_finite(array)
    if not as_binary:
        return map(str.encode, _text_rows(array))
    if compression and array.ndim == 2 and array.size:
        return [binary.MARKER, *compress(array, compression)]
    return chain([binary.MARKER], binary.array_chunks(array, double=double))


def _text_rows(array: Floats) -> Iterator[str]:
    number = "%.17g " if array.dtype == np.float64 else "%.9g "  # enough to read back the same bits
    layout = number if array.ndim == 1 else "\n  " + number * array.shape[1]
    yield " [" if array.ndim == 2 and array.size else " [ "
    for rows in row_blocks(array) if array.size else ():
        yield layout * len(rows) % tuple(rows.ravel().tolist())
    yield "]\n"


def _is_binary(stream: BufferedReader) -> bool:
    if stream.peek(1)[:1] != b"\0":
        return False
    if read_exactly(stream, 2) != binary.MARKER:
        raise InputError(
            "it is neither Kaldi's binary form nor text; for HTK's, give htk: or copy-feats --htk-in"
        )
    return True


def _read_text_rows(stream: BufferedReader) -> Floats:
    """Numbers in brackets. A line or a semicolon ends a row; with neither they are a vector."""
    line = stream.readline()
    while line.isspace():
        line = stream.readline()
    line = line.lstrip()
    if not line.startswith(b"["):
        raise InputError(_describe_foreign(line))
    lines = [line[1:]]
    while b"]" not in lines[-1]:
        lines.append(stream.readline())
        if not lines[-1]:
            raise InputError("it is truncated: the closing ] is missing")
    lines[-1], _, rest = lines[-1].partition(b"]")
    if rest.strip():
        raise InputError(f"{decode_text(rest.strip()[:20])!r} follows the closing ]")
    lines = [row for line in lines for row in line.split(b";")]
    rows = [fields for line in lines if (fields := line.split())]
    if not rows:
        return np.zeros((0, 0))
    if len({len(row) for row in rows}) > 1:
        raise InputError(f"its rows differ in length: {sorted({len(row) for row in rows})[:5]}")
    try:
        matrix = np.array(rows, dtype=np.float64)
    except ValueError:
        matrix = np.array([[parse_float(decode_text(field)) for field in row] for row in rows])
    return matrix[0] if len(lines) == 1 else matrix


def _describe_foreign(start: bytes) -> str:
    if not start:
        return "it is truncated: the data is missing"
    if start.startswith(b"PKL"):
        return "it is a Python pickle, which could run code and is never read; write plain matrices"
    if start.startswith(b"RIFF"):
        return "it is audio, where features were expected"
    remedy = "; if this is a list of files, read it with scp:" if re.search(rb"\.ark:\d", start) else ""
    return f"expected a matrix or vector, found {decode_text(start.strip()[:30])!r}{remedy}"
