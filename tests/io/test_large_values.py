"""Values that are written and read a block at a time."""

import tracemalloc

import kaldi_native_io
import numpy as np
import pytest

from kaldi_plugins import arrays
from kaldi_plugins.io import TableWriter

from support import read_table

MATRIX = np.random.default_rng(0).normal(size=(50, 7)).astype(np.float32)


def archive(path, value, form="ark", compression=0):
    with TableWriter(f"{form}:{path}", compression=compression) as writer:
        writer.write("a", value)
        writer.write("b", value)
    return path.read_bytes()


@pytest.mark.parametrize("value", [MATRIX, MATRIX[:, 0]], ids=["matrix", "vector"])
@pytest.mark.parametrize(
    ("form", "compression"), [("ark,t", 0), ("ark", 0), ("ark", 2), ("ark", 3), ("ark", 5)]
)
def test_blocks_leave_no_trace(value, form, compression, tmp_path, monkeypatch):
    path = tmp_path / "ark"
    whole = archive(path, value, form, compression)
    monkeypatch.setattr(arrays, "_BLOCK_VALUES", 22)
    assert archive(path, value, form, compression) == whole
    if value.ndim == 2:
        with kaldi_native_io.SequentialFloatMatrixReader(f"ark:{path}") as reader:
            expected = {key: matrix.copy() for key, matrix in reader}
        np.testing.assert_allclose(read_table(f"ark:{path}")["b"], expected["b"], atol=1e-5)


@pytest.mark.parametrize("compression", [0, 2, 3])
def test_writing_takes_less_memory_than_a_copy(compression, tmp_path):
    matrix = np.resize(MATRIX, (100_000, 160))
    tracemalloc.start()
    try:
        with TableWriter(f"ark:{tmp_path / 'ark'}", compression=compression) as writer:
            writer.write("a", matrix)
        assert tracemalloc.get_traced_memory()[1] < 0.8 * matrix.nbytes
    finally:
        tracemalloc.stop()
