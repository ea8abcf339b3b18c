import numpy as np
import pytest

from kaldi_plugins.augment.channels import g712, mirs, telephone
from kaldi_plugins.augment.levels import rms_level
from kaldi_plugins.augment.rooms import polack_rir, reverberate


def tone_gain(channel, hz, rate=8000):
    tone = 1000 * np.sin(2 * np.pi * hz * np.arange(rate) / rate)
    middle = slice(rate // 4, -rate // 4)
    return rms_level(channel(tone)[middle]) - rms_level(tone[middle])


@pytest.fixture
def fant_gains(aurora2_reference):
    return np.loadtxt(aurora2_reference / "channel-gain.tsv", skiprows=1)


def test_g712_has_the_gains_of_fant(fant_gains):
    for hz, expected, _ in fant_gains:
        assert tone_gain(g712, hz) == pytest.approx(expected, abs=0.05), hz


def test_mirs_has_the_gains_of_fant(fant_gains):
    for hz, _, expected in fant_gains:
        assert tone_gain(mirs, hz) == pytest.approx(expected, abs=0.3 if expected > -15 else 1.5), hz


@pytest.mark.parametrize("handset", [True, False])
def test_a_telephone_passes_only_its_band(handset):
    def line(samples):
        return telephone(samples, 16000, handset=handset)

    assert tone_gain(line, 2000, 16000) == pytest.approx(0, abs=1)
    assert max(tone_gain(line, hz, 16000) for hz in (100, 6000)) < -25
    assert len(line(np.ones(101))) == 101


def test_a_room_has_its_decay_and_its_share_of_direct_sound():
    impulse = polack_rir(0.5, 6, 16000, np.random.default_rng(0))
    remaining = 10 * np.log10(np.cumsum(impulse[::-1] ** 2)[::-1])  # Schroeder's integral
    assert remaining[0] == pytest.approx(0, abs=0.01)
    assert 20 * np.log10(impulse[0]) - remaining[1] == pytest.approx(6, abs=0.01)
    assert remaining[800] - remaining[4800] == pytest.approx(30, abs=1.5)
    click = np.eye(1, 1000, 10)[0]
    np.testing.assert_allclose(reverberate(click, impulse)[10:], impulse[:990], atol=1e-6)
