import numpy as np
import pytest

from kaldi_plugins.augment.channels import g712
from kaldi_plugins.augment.levels import active_level, rms_level
from kaldi_plugins.augment.noise import excerpt, mix, random_excerpt
from kaldi_plugins.errors import InputError
from kaldi_plugins.io import read_audio

from support import voiced_sound


def test_active_levels_are_those_of_fant(aurora2_reference, corpora):
    rows = np.loadtxt(aurora2_reference / "active-level.tsv", str, skiprows=1)
    assert len(rows)
    for name, expected in rows:
        samples = g712(np.pad(read_audio(corpora / "fsdd" / "recordings" / f"{name}.wav").samples, 4000))
        assert active_level(samples, 8000) - 20 * np.log10(32768) == pytest.approx(float(expected), abs=0.1)


def test_the_active_level_is_that_of_the_recommendations_loop():
    samples = np.concatenate([np.pad(voiced_sound(0.4, 8000, seed) / seed, 1500) for seed in (1, 9, 2)])
    pole, thresholds = np.exp(-1 / 240), 2.0 ** np.arange(15)
    p = q = 0.0
    active, hangover = np.zeros(15), np.full(15, 1600)
    for value in abs(samples).tolist():
        p = pole * p + (1 - pole) * value
        q = pole * q + (1 - pole) * p
        hangover = np.where(q >= thresholds, 0, hangover + 1)
        active += hangover <= 1600
    levels = 10 * np.log10(np.sum(samples.astype(float) ** 2) / active[active > 0])
    margins = levels - 20 * np.log10(thresholds[active > 0])
    assert active_level(samples, 8000) == pytest.approx(
        np.interp(15.9, margins[::-1], levels[::-1]), abs=1e-4
    )


def test_pauses_do_not_lower_the_active_level():
    tone = 1000 * np.sin(np.arange(80000))
    assert active_level(np.pad(tone, 80000), 8000) == pytest.approx(rms_level(tone), abs=0.2)


def test_a_mix_has_its_snr():
    speech, noise = voiced_sound(), np.random.default_rng(0).standard_normal(8000)
    added = mix(speech, noise, 7, 16000) - speech
    assert active_level(speech, 16000) - 20 * np.log10(added.std()) == pytest.approx(7, abs=0.01)


def test_a_loud_mix_is_scaled_and_not_clipped():
    speech, noise = voiced_sound(), np.random.default_rng(0).standard_normal(8000)
    quiet, loud = mix(speech, noise, 0, 16000), mix(64 * speech, noise, 0, 16000)
    np.testing.assert_allclose(loud, quiet * 32767 / abs(quiet).max(), atol=1)


def test_silence_has_no_level():
    with pytest.raises(InputError, match="digital silence"):
        active_level(np.zeros(100), 8000)


def test_short_noise_goes_round():
    assert excerpt(np.arange(3), 2, 7).tolist() == [2, 0, 1, 2, 0, 1, 2]
    assert len(random_excerpt(np.arange(3), 7, np.random.default_rng(0))) == 7
