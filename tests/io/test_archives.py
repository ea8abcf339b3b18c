"""Archives in their rarer forms, and round trips of whatever a table can hold."""

import resource
from pathlib import Path

import kaldi_native_io as kio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as npst

from kaldi_plugins.errors import InputError
from kaldi_plugins.io import TableWriter, Waveform, read_features, read_matrices, read_vectors
from kaldi_plugins.io.kaldi.table_reader import read_int_vectors

from support import assert_tables_close, read_table, write_table

MATRIX = np.arange(12.0).reshape(4, 3)
KEYS = st.text(st.characters(exclude_categories=["Cc", "Cs"], exclude_characters=" \ufeff["), min_size=1)


def floats(ndim, width=32, bound=None):
    finite = st.floats(bound and -bound, bound, allow_nan=False, allow_infinity=False, width=width)
    return npst.arrays(
        f"f{width // 8}", npst.array_shapes(min_dims=ndim, max_dims=ndim, max_side=12), elements=finite
    )


def round_trip(table, read, form="ark,scp", **keywords):
    with TableWriter(f"{form}:a.ark,a.scp", **keywords) as writer:
        for key, value in table.items():
            writer.write(key, value)
    return [dict(read("ark:a.ark")), dict(read("scp:a.scp"))]


@pytest.mark.parametrize(
    ("values", "read", "double"),
    [
        (floats(2), read_matrices, False),
        (floats(2, 64), read_matrices, True),
        (floats(1), read_vectors, False),
        (npst.arrays("i4", st.integers(0, 5)), read_int_vectors, False),
    ],
)
@settings(max_examples=25)
@given(data=st.data(), form=st.sampled_from(["ark,scp", "ark,t,scp"]))
def test_tables_come_back_bit_for_bit(values, read, double, workdir, data, form):
    table = data.draw(st.dictionaries(KEYS, values, max_size=3))
    for copy in round_trip(table, read, form, double=double):
        assert_tables_close({key: copy[key].astype(table[key].dtype) for key in copy}, table)


@settings(max_examples=60)
@given(matrix=floats(2, bound=1e4), method=st.sampled_from([1, 2, 3, 5]))
def test_compression_errs_by_no_more_than_its_step(workdir, matrix, method):
    step = (np.ptp(matrix) or 1 + abs(matrix).max()) / (65535 if method == 3 else 63)
    for copy in round_trip({"a": matrix}, read_matrices, compression=method):
        assert_tables_close(copy, {"a": matrix}, step + 1e-6 * abs(matrix).max() + 1e-20)


def test_a_method_with_a_fixed_range_warns_when_it_clips(workdir, caplog):
    assert round_trip({"a": MATRIX}, read_matrices, compression=7)[0]["a"].max() == 1
    assert "clips values from 0 to 11" in caplog.text


@pytest.mark.parametrize("form", ["ark", "ark,t"])
@pytest.mark.parametrize("writer", [kio.FloatMatrixWriter, kio.DoubleMatrixWriter])
def test_either_precision_and_empty_matrices_are_read(writer, form, workdir):
    table = {"a": np.zeros((0, 0)), "b": MATRIX, "c": np.zeros((0, 0))}
    with writer(f"{form}:a.ark") as peer:
        for key, matrix in table.items():
            peer.write(key, matrix.astype("f4" if writer is kio.FloatMatrixWriter else "f8"))
    assert_tables_close(dict(read_features("ark:a.ark")), table)


def test_kaldis_empty_compressed_matrix_is_read(workdir):
    write_table("ark:b.ark", {"b": MATRIX})
    Path("a.ark").write_bytes(b"a \0BCM " + bytes(20) + Path("b.ark").read_bytes())
    assert_tables_close(read_table("ark:a.ark"), {"a": np.zeros((0, 0)), "b": MATRIX})


def test_ranges_are_inclusive(workdir):
    write_table("ark:a.ark", {"a": MATRIX})
    Path("a.scp").write_text("a a.ark:2[1:2]\nb a.ark:2[:,0:1]\nc a.ark:2[3:3,2:2]\nd a.ark:2[2:6]\n")
    expected = {"a": MATRIX[1:3], "b": MATRIX[:, :2], "c": [[11]], "d": MATRIX[2:]}
    assert_tables_close(read_table("scp:a.scp"), expected)


def test_gzip_pipes_go_both_ways(workdir):
    write_table("ark:| gzip -c > a.gz", {"a": MATRIX})
    assert_tables_close(read_table("ark:gunzip -c a.gz |"), {"a": MATRIX})


def test_an_scp_over_thousands_of_archives_needs_few_handles(workdir):
    write_table("ark:a.ark", {"a": MATRIX})
    for n in range(2000):
        Path(f"{n}.ark").hardlink_to("a.ark")
    Path("a.scp").write_text("".join(f"u{n} {n}.ark:2\n" for n in range(2000)))
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (128, limits[1]))
    try:
        assert sum(matrix.sum() for _, matrix in read_features("scp:a.scp")) == 2000 * MATRIX.sum()
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def test_a_folder_may_have_any_name(workdir):
    folder = workdir / 'l\'été, $HOME "2" [1:2]'
    folder.mkdir()
    write_table(f"ark,scp:{folder}/a.ark,{folder}/a.scp", {"a": MATRIX})
    assert_tables_close(read_table(f"scp:{folder}/a.scp"), {"a": MATRIX})


def test_a_table_is_there_when_its_own_block_ends(workdir):
    with TableWriter("ark:outer.ark"):
        assert_tables_close(read_table(write_table("ark:inner.ark", {"a": MATRIX})), {"a": MATRIX})


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("a b", MATRIX, "cannot be a key"),
        ("a" * 5000, MATRIX, "cannot be a key"),
        ("a", MATRIX * 1e300, "infinity"),
        ("a", float("nan"), "NaN"),
        ("a", Waveform(np.array([np.nan]), 8000), "NaN"),
        ("a", np.array([2**31]), "32 bits"),
        ("a", np.ones((2, 2), int), "vectors of integers"),
        ("a", "one\nb two", "one line"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_what_would_not_come_back_is_not_written(key, value, cause, workdir):
    with pytest.raises(InputError, match=cause):
        write_table("ark:a.ark", {key: value})
    assert not list(workdir.iterdir())
