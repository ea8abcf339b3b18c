"""Audio as other libraries hand it over: on another scale, or with an axis for its one channel."""

import warnings

import numpy as np
import pytest

from kaldi_plugins import AudioScaleWarning, InputError
from kaldi_plugins.arrays import as_samples, as_sliceable_samples
from kaldi_plugins.features import compute_fbank, compute_mfcc, compute_mvdr
from kaldi_plugins.io import Waveform

from audio_files import SAMPLES, encoded
from support import write_table

pytestmark = pytest.mark.filterwarnings("error")
ENTRY_POINTS = [compute_mfcc, compute_fbank, compute_mvdr]


@pytest.mark.parametrize("function", ENTRY_POINTS)
def test_other_shapes_and_scales_give_the_same_result(function):
    expected = function(SAMPLES)
    np.testing.assert_array_equal(function(SAMPLES.astype(np.int16)[None]), expected)
    np.testing.assert_array_equal(function(SAMPLES[:, None] / 32768, full_scale=1), expected)


@pytest.mark.parametrize("function", ENTRY_POINTS)
def test_an_undeclared_scale_warns_at_the_call_and_keeps_its_result(function):
    with pytest.warns(AudioScaleWarning, match="16-bit scale.*full_scale=1") as caught:
        result = function(SAMPLES / 32768)
    assert [warning.filename for warning in caught] == [__file__]
    np.testing.assert_array_equal(result, function(SAMPLES / 32768, full_scale=32768))


def test_32_bit_integers_warn():
    with pytest.warns(AudioScaleWarning, match=r"2\*\*31"):
        as_samples(SAMPLES.astype(np.int32) << 16)
    np.testing.assert_array_equal(as_samples(SAMPLES.astype(np.int32) << 16, 2**31), SAMPLES)


@pytest.mark.parametrize(
    "samples",
    [np.zeros(9), np.array([0.0, 1, -1]), np.r_[np.full(50000, 0.25), SAMPLES], SAMPLES.astype(np.int32), []],
    ids=["silence", "dither", "quiet start", "int32", "empty"],
)
def test_quiet_audio_on_the_16_bit_scale_does_not_warn(samples):
    np.testing.assert_array_equal(as_samples(samples), samples)


@pytest.mark.parametrize("shape", [(2, 800), (800, 2), (1, 1, 800), ()])
def test_anything_but_one_channel_is_refused(shape):
    with pytest.raises(InputError, match="one channel"):
        as_samples(np.zeros(shape))


def test_long_audio_is_converted_only_where_it_is_read():
    ten_years = np.broadcast_to(np.float64(0.5), (1, 16000 * 86400 * 3650))
    samples = as_sliceable_samples(ten_years, 1)
    assert len(samples) == ten_years.size
    assert samples[5:8].tolist() == [16384] * 3


def test_audio_that_would_be_written_as_silence_warns(workdir):
    with pytest.warns(AudioScaleWarning):
        write_table("ark:wav.ark", {"a": Waveform(SAMPLES / 32768, 16000)})


def test_a_tool_does_not_doubt_the_scale_of_a_file(cli, workdir):
    (workdir / "a.wav").write_bytes(encoded("WAV", "FLOAT", SAMPLES / 32768))
    (workdir / "wav.scp").write_text("a a.wav\n")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cli("compute-mfcc-feats", "scp:wav.scp", "ark:a.ark")
    assert not caught
