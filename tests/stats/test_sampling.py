import numpy as np
from scipy.stats import kstest

from kaldi_plugins.stats.sampling import Reservoir


def test_a_short_stream_is_kept_whole():
    reservoir = Reservoir(10)
    reservoir.add(np.eye(3))
    assert np.array_equal(reservoir.rows, np.eye(3))


def test_a_long_stream_is_sampled_evenly():
    reservoir = Reservoir(1000)
    for chunk in np.split(np.arange(50_000.0)[:, None], 100):
        reservoir.add(chunk)
    assert len(np.unique(reservoir.rows)) == 1000
    assert kstest(reservoir.rows[:, 0] / 50_000, "uniform").pvalue > 0.01


def test_jobs_that_skip_each_others_rows_hold_the_sample_of_one_process():
    stream, whole, joined = np.arange(5000.0)[:, None], Reservoir(300, seed=4), Reservoir(300)
    for chunk in np.split(stream, 50):
        whole.add(chunk)
    joined.seen = len(stream)
    for start, stop in (2001, 5000), (0, 7), (7, 7), (7, 2001):
        assert not joined.is_whole
        job = Reservoir(300, seed=4)
        job.skip(start)
        job.add(stream[start:stop])
        job.skip(len(stream) - stop)
        joined.put(*job.held())
    assert joined.is_whole
    assert np.array_equal(joined.rows, whole.rows)
