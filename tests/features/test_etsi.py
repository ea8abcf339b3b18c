import math

import numpy as np
import pytest
from scipy.signal import lfilter

from kaldi_plugins.errors import InputError, UnusableUtteranceError
from kaldi_plugins.features import EtsiOptions, compute_etsi
from kaldi_plugins.io import Waveform

from support import read_table, write_table


def slow_front_end(samples, rate, length, size):
    """The standard's steps, a frame and a bin at a time."""
    signal = lfilter([1, -1], [1, -0.999], samples)
    emphasised = lfilter([1, -0.97], [1], signal)
    mels = np.linspace(*(2595 * math.log10(1 + hertz / 700) for hertz in (64, rate / 2)), 25)
    bins = [round(700 * (10 ** (mel / 2595) - 1) / rate * size) for mel in mels]
    for start in range(0, len(samples) - length + 1, rate // 100):
        magnitude = abs(np.fft.fft(emphasised[start : start + length] * np.hamming(length), size))
        logs = []
        for low, centre, high in zip(bins, bins[1:], bins[2:], strict=False):
            total = sum((i - low + 1) / (centre - low + 1) * magnitude[i] for i in range(low, centre + 1))
            for i in range(centre + 1, high + 1):
                total += (1 - (i - centre) / (high - centre + 1)) * magnitude[i]
            logs.append(math.log(total))
        c = [sum(f * math.cos(math.pi * i / 23 * (j + 0.5)) for j, f in enumerate(logs)) for i in range(13)]
        yield [*c[1:], c[0], math.log(sum(signal[start : start + length] ** 2))]


@pytest.mark.parametrize(("rate", "length", "size"), [(8000, 200, 256), (11000, 256, 256), (16000, 400, 512)])
def test_it_follows_the_standards_steps(rate, length, size):
    samples = 3000 + np.random.default_rng(0).normal(0, 500, 9000).round()
    expected = np.array(list(slow_front_end(samples, rate, length, size)))
    for level, last in {"both": [12, 13], "c0": [12], "energy": [13]}.items():
        features = compute_etsi(samples, rate, EtsiOptions(level=level))
        np.testing.assert_allclose(features, expected[:, [*range(12), *last]], atol=1e-3)


def test_the_tool_gives_the_same(cli, workdir):
    samples = np.random.default_rng(0).normal(0, 500, 2000).round().astype(np.float32)
    audio = write_table("ark:wav.ark", {"a": Waveform(samples, 8000)})
    cli("compute-etsi-feats", "--sample-frequency=8000", audio, "ark:feats.ark")
    np.testing.assert_array_equal(read_table("ark:feats.ark")["a"], compute_etsi(samples, 8000))


def test_digital_silence_gets_the_floor():
    features = compute_etsi(np.zeros(400), 8000, EtsiOptions(level="both"))
    np.testing.assert_allclose(features, [[*[0] * 12, -50 * 23, -50]] * 3, atol=1e-3)


def test_other_rates_and_too_little_audio_are_refused():
    with pytest.raises(InputError, match="not 44100"):
        compute_etsi(np.full(2000, 100), 44100)
    for length in 0, 199:
        with pytest.raises(UnusableUtteranceError, match="too few"):
            compute_etsi(np.full(length, 100), 8000)
