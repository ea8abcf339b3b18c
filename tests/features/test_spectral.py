"""MFCC and filter banks against kaldi-native-fbank, over randomly drawn options."""

import kaldi_native_fbank as knf
import numpy as np
import pytest

from kaldi_plugins import InputError
from kaldi_plugins.features import FbankOptions, MfccOptions, compute_fbank, compute_mfcc
from kaldi_plugins.features.cepstra import cepstral_matrix, inverse_cepstral_matrix

from support import voiced_sound

FRAME_NAMES = {
    "sample_frequency": "samp_freq",
    "frame_length": "frame_length_ms",
    "frame_shift": "frame_shift_ms",
    "preemphasis_coefficient": "preemph_coeff",
}


def draw_options(seed, **further):
    choices = {
        "dither": [0.0],
        "sample_frequency": [8000, 16000, 22050, 44100],
        "frame_length": [20.0, 25.0, 32.0],
        "frame_shift": [7.5, 10.0, 16.0, 40.0],
        "preemphasis_coefficient": [0.0, 0.9, 0.97],
        "remove_dc_offset": [True, False],
        "window_type": ["povey", "hamming", "hanning", "rectangular", "sine", "blackman"],
        "blackman_coeff": [0.42, 0.45],
        "snip_edges": [True, False],
        "num_mel_bins": [15, 23, 30],
        "low_freq": [0.0, 20.0, 133.0],
        "high_freq": [0.0, -400.0, 3700.0],
        "use_energy": [True, False],
        "energy_floor": [0.0, 1e7],
        "raw_energy": [True, False],
        "htk_compat": [True, False],
        **further,
    }
    random = np.random.default_rng(seed)
    return {name: values[random.integers(len(values))] for name, values in choices.items()}


def peer_features(peer_options, computer, options, samples):
    for name, value in options.items():
        name = {**FRAME_NAMES, "num_mel_bins": "num_bins"}.get(name, name)
        owners = peer_options.frame_opts, peer_options.mel_opts, peer_options
        setattr(next(owner for owner in owners if hasattr(owner, name)), name, value)
    online = computer(peer_options)
    online.accept_waveform(options["sample_frequency"], samples.tolist())
    online.input_finished()
    return np.array([online.get_frame(index) for index in range(online.num_frames_ready)])


@pytest.mark.parametrize("seed", range(25))
def test_mfcc_matches_peer(seed):
    options = draw_options(seed, num_ceps=[5, 13, 15], cepstral_lifter=[0.0, 22.0])
    samples = voiced_sound(0.4, options["sample_frequency"], seed) + 50
    expected = peer_features(knf.MfccOptions(), knf.OnlineMfcc, options, samples)
    np.testing.assert_allclose(compute_mfcc(samples, MfccOptions(**options)), expected, atol=0.01)


@pytest.mark.parametrize("seed", range(100, 125))
def test_fbank_matches_peer(seed):
    options = draw_options(seed, use_power=[True, False], use_log_fbank=[True, True, False])
    samples = voiced_sound(0.4, options["sample_frequency"], seed) + 50
    expected = peer_features(knf.FbankOptions(), knf.OnlineFbank, options, samples)
    actual = compute_fbank(samples, FbankOptions(**options))
    np.testing.assert_allclose(actual, expected, atol=0.002, rtol=0 if options["use_log_fbank"] else 0.002)


def test_dither_has_the_stated_variance_and_follows_its_seed():
    silence, options = np.zeros(16000), FbankOptions(dither=3, use_energy=True)
    features = compute_fbank(silence, options, seed=1)
    assert np.exp(features[:, 0]).mean() / 400 == pytest.approx(9, rel=0.03)
    assert np.array_equal(features, compute_fbank(silence, options, seed=1))
    assert not np.array_equal(features, compute_fbank(silence, options, seed=2))


def test_digital_silence_sits_on_kaldis_floor():
    np.testing.assert_allclose(compute_fbank(np.zeros(800), FbankOptions(dither=0)), -15.942385, rtol=1e-6)


@pytest.mark.parametrize("htk_compat", [False, True])
def test_cepstra_survive_the_way_back_to_log_mel(htk_compat):
    options = MfccOptions(htk_compat=htk_compat)
    round_trip = inverse_cepstral_matrix(options) @ cepstral_matrix(options)
    np.testing.assert_allclose(round_trip, np.eye(13), atol=1e-5)


@pytest.mark.parametrize(
    ("options", "warp", "message"),
    [
        ({"num_ceps": 30}, 1, "--num-ceps=30 cannot exceed --num-mel-bins=23"),
        ({"high_freq": 9000}, 1, "Nyquist frequency, 8000"),
        ({"frame_length": 0.025}, 1, "milliseconds"),
        ({"num_mel_bins": 200}, 1, "too many"),
        ({"low_freq": 200}, 0.9, "--low-freq < --vtln-low"),
        ({}, -1, "no usable VTLN warp"),
    ],
)
def test_impossible_options_are_named(options, warp, message):
    with pytest.raises(InputError, match=message):
        compute_mfcc(voiced_sound(), MfccOptions(**options), vtln_warp=warp)
