"""Bad input gets one line that names the cause, and earlier outputs stay as they were."""

import gzip
import pickle
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.io.figures import open_figure
from kaldi_plugins.io.kaldi import binary

from support import write_table


def entry(key, array, double=False):
    return key + b" \0B" + binary.array_bytes(np.array(array), double=double)


GOOD = entry(b"a", [[1.0, 2.0]])
HUGE = 2**31 - 1
ARCHIVES = {
    "b: it is truncated: 8 bytes should follow, but only 7": GOOD + entry(b"b", [[1.0, 2.0]])[:-1],
    "truncated after 'b'": GOOD + b"b",
    "closing ] is missing": b"a [\n 1 2\n",
    "duplicate key 'a'": GOOD + GOOD,
    "b: it is a vector": GOOD + entry(b"b", [1.0, 2.0]),
    "a: it is a vector": b"a [ 0 1.5 2 ]\n",
    "found integers": b"a \0B" + binary.int_vector_bytes(np.arange(99)),
    "bare matrix with no key": GOOD[2:],
    "bare matrix": b" [\n 1 2 ]\n",
    "b: row 0, column 1 is nan": GOOD + entry(b"b", [[1.0, np.nan]]),
    "row 0, column 0 is -inf": b"a [\n -inf 2 ]\n",
    "in single precision": entry(b"a", [[1e300]], double=True),
    "dimension changes from 2 (a) to 1 (b)": GOOD + entry(b"b", [[1.0]]),
    "rows differ in length": b"a [\n 1 2\n 3 ]\n",
    "a Python pickle": b"a PKL" + pickle.dumps(np.eye(2)),
    "gunzip -c": gzip.compress(GOOD),
    "read it with scp:": b"a good.ark:2\n",
    "the input is empty": b"",
    "\\x1b[2J: it is a vector": b"\x1b[2J [ 1 ]\n",
}
SCRIPTS = {
    "in.scp:1: a: cannot read 'absent.ark'": "a absent.ark:2",
    "needs an offset": "a good.ark",
    "truncated or was replaced": "a good.ark:999",
    "expected a matrix or vector": "a good.ark:0",
    "in.scp:2: duplicate key 'a'": "a good.ark:2\na good.ark:2",
    "has no file after it": "a",
    "row range 0:4 does not fit": "a good.ark:2[0:4]",
    "failed with status 3": "a tail -c +3 good.ark; exit 3 |",
}
SPECIFIERS = {
    "cannot read 'absent.ark'": "ark:absent.ark",
    "Is a directory": "ark:.",
    "did you mean 'ark:good.ark'?": "good.ark",
    "binary data, where text was expected": "scp:good.ark",
    "'false' failed with status 1": "ark:false |",
    "failed with status 3": "ark:cat good.ark; exit 3 |",
    "failed with status 4": "ark:(head -c 9 good.ark; exit 4) | cat |",
}


@pytest.fixture
def refusal(cli, workdir):
    def refusal(rspecifier, wspecifier="ark,scp:out.ark,out.scp"):
        Path("good.ark").write_bytes(GOOD)
        write_table("ark,scp:out.ark,out.scp", {"earlier": np.eye(2)})
        before = {path: path.read_bytes() for path in workdir.iterdir()}
        error = cli.fails("copy-feats", "--write-num-frames=ark,t:frames", rspecifier, wspecifier)
        assert {path: path.read_bytes() for path in workdir.iterdir()} == before
        return error

    return refusal


@pytest.mark.parametrize("cause", ARCHIVES)
def test_a_bad_archive(cause, refusal):
    Path("in.ark").write_bytes(ARCHIVES[cause])
    assert cause in refusal("ark:in.ark")


@pytest.mark.parametrize("cause", SCRIPTS)
def test_a_bad_script(cause, refusal):
    Path("in.scp").write_text(SCRIPTS[cause])
    assert cause in refusal("scp:in.scp")


@pytest.mark.parametrize("cause", SPECIFIERS)
def test_a_bad_rspecifier(cause, refusal):
    assert cause in refusal(SPECIFIERS[cause])


@pytest.mark.parametrize(
    ("wspecifier", "cause"),
    [
        ("out.ark", "did you mean 'ark:out.ark'?"),
        ("ark,scp:out.ark,absent/out.scp", "cannot write 'absent/out.scp'"),
        ("ark,scp:out.ark,./out.ark", "two different outputs"),
        ("scp:out.scp", "does not say where 'a' goes"),
        ("ark:| cat >/dev/null; exit 5", "failed with status 5"),
    ],
)
def test_a_bad_wspecifier(wspecifier, cause, refusal):
    assert cause in refusal("ark:good.ark", wspecifier)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        (b"FM " + binary.int_bytes(HUGE, HUGE), "absurd size"),
        (b"DM " + binary.int_bytes(-1, 13), "absurd size"),
        (b"CM " + struct.pack("<ffii", 0, 1, HUGE, 13), "absurd size"),
        (b"DM " + binary.int_bytes(HUGE // 13, 13), "truncated"),
    ],
)
def test_a_size_that_is_claimed_is_not_allocated(header, cause, refusal):
    Path("in.ark").write_bytes(b"a \0B" + header + bytes(100))
    tracemalloc.start()
    try:
        assert cause in refusal("ark:in.ark")
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_a_key_in_a_warning_cannot_drive_the_terminal(cli, workdir):
    Path("good.ark").write_bytes(GOOD)
    Path("in.scp").write_text("a good.ark:2\n\x1b[2J absent\n")
    assert "in.scp:2: \\x1b[2J: cannot read" in cli("copy-feats", "scp,p:in.scp", "ark:out.ark").stderr


def test_a_key_in_a_plot_is_not_a_formula(workdir):
    key = r"$\nonsense$"
    with open_figure("a.svg", width=2, height=2) as figure:
        axes = figure.subplots()
        axes.plot([0, 1], label=key)
        axes.legend()
        figure.suptitle(key)
    assert Path("a.svg").read_text().count(key) == 2
