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
