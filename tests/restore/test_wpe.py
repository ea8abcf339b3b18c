import numpy as np
import pytest

from kaldi_plugins import kernels
from kaldi_plugins.restore import RestoreModel, adaptive, restore_audio, wpe
from kaldi_plugins.restore.spectra import transform_at

from room_scenes import RATE, heard, sdr, speech

TRANSFORM = transform_at(RATE)


@pytest.fixture(params=["avx2", "plain", None])
def _each_build(request, monkeypatch):
    if request.param and kernels.variant() not in (request.param, "avx2"):
        pytest.skip("this build of the kernels is not in use here")
    monkeypatch.setattr(kernels, "variant", lambda: request.param)


@pytest.fixture(scope="module")
def dry():
    return speech(10)


def dereverberated(samples):
    """By WPE alone, with the input's timing."""
    spectra = TRANSFORM.analyse(np.pad(samples, (2 * TRANSFORM.hop, 4 * TRANSFORM.hop)).astype(np.float32))
    stream = wpe.Dereverberation(TRANSFORM, RestoreModel.load().network, False, 1)
    found = stream.accept(spectra[: len(spectra) // 2 * 2, None], True)
    return TRANSFORM.synthesise(found[:, 0])[2:].ravel()[: len(samples)]


@pytest.mark.usefixtures("_each_build")
@pytest.mark.parametrize(("channels", "taps", "delay"), [(1, 30, 3), (2, 7, 1), (3, 5, 2)])
def test_it_agrees_with_nara_wpe(dry, channels, taps, delay):
    nara = pytest.importorskip("nara_wpe.wpe")
    spectra = TRANSFORM.analyse(heard(dry[: 4 * RATE], [0, 2, 5][:channels], 0).T)[..., 5:26].swapaxes(0, 1)
    spectra += np.random.default_rng(0).normal(0, 0.3, spectra.shape)
    # Iterating drives a few frames to 0 and their weights up, until our loading of the diagonal shows.
    for iterations, tolerance in (1, 0.002), (3, 0.05):
        expected = nara.wpe(spectra.T, taps=taps, delay=delay, iterations=iterations).T
        found = wpe.iterated(spectra, taps, delay, iterations)
        assert np.linalg.norm(expected - spectra) > 0.2 * np.linalg.norm(spectra)
        assert np.linalg.norm(found - expected) < tolerance * np.linalg.norm(expected)


@pytest.mark.usefixtures("_each_build")
def test_the_covariance_follows_its_definition():
    random = np.random.default_rng(0)
    spectra, weights = random.normal(size=(20, 2, 11, 2)) @ [1, 1j], random.random((13, 11))
    stacked = np.array([spectra[t : t + 8][::-1].reshape(16, 11) for t in range(13)])
    whole = np.einsum("tf,taf,tbf->fab", weights, stacked, stacked.conj())
    rows, columns = np.tril_indices(16)
    np.testing.assert_allclose(wpe.correlate(spectra, weights), whole[:, rows, columns], atol=1e-4)


@pytest.mark.usefixtures("_each_build")
@pytest.mark.parametrize("scale", [0, 1])
def test_a_singular_covariance_gives_a_finite_filter(scale):
    spectra = np.full((50, 2, 9), scale, np.complex64)
    filters = wpe.solve(wpe.correlate(spectra, np.ones((45, 9))), 2, 2)
    np.testing.assert_allclose(wpe.dereverberate(spectra, filters, 2), 0, atol=0.01)


def test_it_takes_reverberation_out_and_leaves_dry_speech(dry):
    wet = heard(dry, [0], 0)[:, 0]
    assert sdr(dereverberated(wet), dry) > sdr(wet, dry) + 2.5
    assert sdr(dereverberated(dry), dry) > 20


@pytest.mark.parametrize("seconds", [0.1, 0.25, 0.5, 1, 2])
def test_a_short_clip_comes_out_no_worse(dry, seconds):
    part = np.s_[RATE : RATE + round(seconds * RATE)]
    wet = heard(dry, [0], 0)[part, 0]
    assert sdr(dereverberated(wet), dry[part]) > sdr(wet, dry[part]) - 0.1


def test_it_follows_talkers_who_take_turns(monkeypatch):
    is_first = np.arange(24 * RATE) // (6 * RATE) % 2 == 0
    first, second = speech(24) * is_first, speech(24, 1) * ~is_first
    wet = (heard(first, [0], 1) + heard(second, [0], 2))[:, 0]
    followed = sdr(dereverberated(wet), first + second)
    monkeypatch.setattr(wpe, "same_source", lambda likeness, *_: np.ones_like(likeness))
    assert followed > sdr(dereverberated(wet), first + second) + 0.4


def test_a_block_with_nothing_in_common_with_the_others_keeps_to_itself():
    weights = adaptive.same_source(np.array([0.01, 1, -0.02]), 1, 0.1, 0.5)
    assert weights[1] == 1
    assert weights[[0, 2]].max() < 0.05


def test_it_goes_before_the_full_mode_on_request(dry):
    wet = heard(dry, [0], 0)[:, 0]
    assert sdr(restore_audio(wet, RATE, wpe=True), dry) > sdr(restore_audio(wet, RATE), dry) + 1
