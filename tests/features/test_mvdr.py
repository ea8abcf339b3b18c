import dataclasses

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from kaldi_plugins.errors import InputError
from kaldi_plugins.features import FbankOptions, MvdrOptions, compute_fbank, compute_mfcc, compute_mvdr
from kaldi_plugins.features.all_pass import mel_factor
from kaldi_plugins.features.mel import filter_edges_hz
from kaldi_plugins.features.resample import resample
from kaldi_plugins.io import read_audio

from support import voiced_sound

ENVELOPES = ["mel-mvdr", "mvdr", "mel-lp", "lp"]
METHODS = ["filterbank", "bilinear", "dual"]
TIME = np.arange(2000) / 16000
NOISE = 1000 * np.random.default_rng(0).standard_normal(16000)


def slow_log_envelope(frame, options):
    """The definitions, in double precision: all-passes run in time, and a direct solve."""
    size, order, a = len(frame), options.model_order, options.all_pass_factor
    frame = frame - frame.mean()
    frame = (frame - 0.97 * np.r_[frame[0], frame[:-1]]) * np.hanning(size) ** 0.85
    t, passed = [], frame
    for _ in range(order + 2):
        t.append(frame @ passed)
        passed = lfilter([-a, 1], [1, -a], passed)
    r = [((1 + a * a) * t[m] + a * (t[abs(m - 1)] + t[m + 1])) / (1 - a * a) for m in range(order + 1)]
    steering = np.exp(-1j * np.outer(np.arange(order + 1), np.linspace(0, np.pi, options.num_points)))
    solved = np.linalg.solve(toeplitz(r), steering)
    inverse = abs(solved[0]) ** 2 if "lp" in options.envelope else (steering.conj() * solved).sum(0).real
    return np.log(inverse.min() / inverse * abs(np.fft.rfft(frame, options.fft_size)).max() ** 2)


def assert_matches_the_definition(samples, step, **settings):
    options = MvdrOptions(dither=0, output="envelope", num_points=100, **settings)
    fast = compute_mvdr(samples, options)[::step]
    starts = np.arange(len(fast)) * step * options.shift_samples
    slow = [slow_log_envelope(samples[s : s + options.window_samples].astype(float), options) for s in starts]
    np.testing.assert_allclose(fast, slow, atol=0.005, rtol=0)


@pytest.mark.parametrize("rate", [8000, 16000])
@pytest.mark.parametrize("envelope", ENVELOPES)
def test_the_envelope_of_real_speech_equals_a_direct_solve(envelope, rate, corpora):
    speech = read_audio(corpora / "an4/wav/an4test_clstk/fvap/cen1-fvap-b.wav").samples
    assert_matches_the_definition(resample(speech, 16000, rate), 9, envelope=envelope, sample_frequency=rate)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"order": 1},
        {"order": 200},
        {"warp_factor": -0.3},
        {"warp_factor": 0.85},
        {"order": 3, "warp_factor": 0.95},
        {"round_to_power_of_two": False, "frame_length": 25.07, "envelope": "mvdr"},
    ],
)
def test_unusual_settings_equal_a_direct_solve(settings):
    assert_matches_the_definition(voiced_sound(), 12, **settings)


def test_the_warp_factor_fits_the_rate():
    assert mel_factor(16000) == pytest.approx(0.4595, abs=2e-4)  # the paper's
    assert mel_factor(8000) < mel_factor(16000) < mel_factor(48000) < 0.7


@pytest.mark.parametrize("plain", ["mvdr", "lp"])
def test_a_warp_factor_of_0_gives_the_plain_envelope(plain):
    warped = compute_mvdr(voiced_sound(), MvdrOptions(envelope=f"mel-{plain}", warp_factor=0, order=80))
    np.testing.assert_array_equal(warped, compute_mvdr(voiced_sound(), MvdrOptions(envelope=plain)))


@pytest.mark.parametrize("envelope", ENVELOPES)
@pytest.mark.parametrize(
    "samples",
    [
        0 * TIME,
        0 * TIME + 20000,
        32767 * np.sin(2 * np.pi * 1000 * TIME),
        np.clip(1e6 * np.sin(2 * np.pi * 200 * TIME), -32768, 32767),
        32767.0 * (-1) ** np.arange(2000),
        32767.0 * (np.arange(2000) == 700),
    ],
    ids=["silence", "dc", "tone", "clipping", "nyquist", "click"],
)
def test_degenerate_audio_gives_finite_features(samples, envelope):
    bare = {"remove_dc_offset": False, "preemphasis_coefficient": 0, "window_type": "blackman"}
    for settings in {}, bare:
        assert np.isfinite(compute_mvdr(samples, MvdrOptions(dither=0, envelope=envelope, **settings))).all()


def test_frames_and_energy_are_those_of_mfcc():
    options = MvdrOptions(snip_edges=False, htk_compat=True, num_ceps=9)
    samples = voiced_sound(6)  # more than one block
    mvdr, mfcc = compute_mvdr(samples, options), compute_mfcc(samples, options)
    assert (mvdr.shape, mvdr.dtype) == (mfcc.shape, mfcc.dtype)
    np.testing.assert_allclose(mvdr[:, -1], mfcc[:, -1], atol=1e-5)


@pytest.mark.parametrize("envelope", ENVELOPES)
def test_fbank_output_has_kaldis_shape_and_scale(envelope):
    ours = compute_mvdr(NOISE, MvdrOptions(envelope=envelope, output="fbank", preemphasis_coefficient=0))
    excess = (ours - compute_fbank(NOISE, FbankOptions(preemphasis_coefficient=0))).mean(axis=0)
    assert abs(excess).max() < 1.5  # scaling to the peak shifts the level a little
    assert np.ptp(excess) < 0.5


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("warp", [0.85, 1.0, 1.15])
def test_a_tone_lands_in_the_filter_that_kaldi_puts_it_in(method, warp):
    options = MvdrOptions(output="fbank", vtln_method=method, num_mel_bins=40)
    for band in 8, 15, 22:
        tone = 3000 * np.sin(2 * np.pi * filter_edges_hz(options, warp)[band + 1] * TIME) + NOISE[:2000] / 10
        assert compute_mvdr(tone, options, vtln_warp=warp).mean(axis=0).argmax() == band


@pytest.mark.parametrize("method", METHODS)
def test_linear_filters_are_evenly_spaced_on_the_warped_axis(method):
    options = MvdrOptions(output="fbank", filterbank="linear", low_freq=0, vtln_method=method)
    a, centre = options.all_pass_factor, np.pi * 9 / 24
    hz = 8000 / np.pi * -np.angle((np.exp(-1j * centre) + a) / (1 + a * np.exp(-1j * centre)))
    tone = 3000 * np.sin(2 * np.pi * hz / 0.9 * TIME) + NOISE[:2000] / 100
    below, inside, above = compute_mvdr(tone, options, vtln_warp=0.9).mean(axis=0)[7:10]
    assert inside > max(below, above) + 1


def test_the_methods_of_vtln_differ_only_under_a_warp():
    options = [dataclasses.replace(MvdrOptions(), vtln_method=method) for method in METHODS]
    for warp, distinct in (1.0, 1), (0.9, 3):
        assert len({compute_mvdr(NOISE, each, vtln_warp=warp).tobytes() for each in options}) == distinct


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"order": 400}, "a frame of 400 samples has only 399"),
        ({"envelope": "lp", "frame_length": 4}, "--order=80 is too high"),
        ({"envelope": "mvdr", "warp_factor": 0.4}, "--envelope=mel-mvdr"),
        ({"warp_factor": 1}, "too large"),
        ({"output": "envelope"}, "moves only the filters"),
    ],
)
def test_impossible_settings_are_refused_with_the_reason(settings, reason):
    with pytest.raises(InputError, match=reason):
        compute_mvdr(NOISE, MvdrOptions(**settings), vtln_warp=0.9)
