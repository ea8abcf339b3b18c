"""The property that every stream has: its result does not depend on how the input was cut."""

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from kaldi_plugins.streams import join


def stream_through(stream, values, cuts=()):
    """The joined result. Each piece is overwritten after use, as a sound card's buffer would be."""
    results = []
    for piece in np.split(np.array(values, np.float32), sorted(cuts)):
        results.append(join([stream.accept(piece)]))
        piece[...] = np.nan
    return join([*results, stream.finish()])


def assert_cuts_do_not_matter(make_stream, values, expected=None, *, atol=0.0, examples=15):
    """Any cuts, also into empty pieces and single rows, give ``expected`` (default: what one piece gives)."""
    expected = stream_through(make_stream(), values) if expected is None else expected
    assert len(expected), "the input is too short to show anything"
    count = len(values)

    @settings(max_examples=examples, deadline=None, database=None, derandomize=True)
    @given(st.lists(st.integers(0, count), max_size=20))
    @example([0, 0, *range(min(count, 40)), *range(max(count - 40, 0), count), count, count])
    @example(list(range(0, count, count // 97 + 1)))
    def check(cuts):
        actual = stream_through(make_stream(), values, cuts)
        if isinstance(expected, np.ndarray):
            assert actual.shape == expected.shape
            np.testing.assert_allclose(actual, expected, atol=atol, rtol=0)
        else:
            assert actual == expected

    check()
