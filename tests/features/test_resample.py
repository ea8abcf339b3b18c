import numpy as np
import pytest

from kaldi_plugins.features.resample import ResampleStream, resample

from cuts import assert_cuts_do_not_matter


@pytest.mark.parametrize(("from_rate", "to_rate"), [(16000, 8000), (8000, 16000), (44100, 16000)])
def test_resampling_is_the_windowed_sinc_sum(from_rate, to_rate):
    samples = np.random.default_rng(0).normal(size=301)
    cutoff = 0.99 * min(from_rate, to_rate) / 2
    expected = []
    for output_time in np.arange(-(-301 * to_rate // from_rate)) / to_rate:
        lag = np.arange(301) / from_rate - output_time
        window = np.where(abs(lag) < 3 / cutoff, np.cos(np.pi * cutoff * lag / 6) ** 2, 0)
        expected.append(samples @ (2 * cutoff * np.sinc(2 * cutoff * lag) * window) / from_rate)
    np.testing.assert_allclose(resample(samples, from_rate, to_rate), expected, atol=1e-5)


@pytest.mark.parametrize("rates", [(48000, 16000), (8000, 16000), (44100, 16000), (8000, 8000)])
def test_the_stream_gives_the_same_samples(rates):
    samples = np.random.default_rng(0).normal(size=1001)
    assert_cuts_do_not_matter(lambda: ResampleStream(*rates), samples, resample(samples, *rates), atol=1e-6)


def test_the_stream_holds_back_under_a_millisecond():
    assert len(ResampleStream(44100, 16000).accept(np.ones(4410))) > 1600 - 16
