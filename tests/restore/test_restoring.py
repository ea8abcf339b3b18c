import numpy as np
import pytest

from kaldi_plugins import InputError
from kaldi_plugins.features.resample import resample
from kaldi_plugins.nn.network import Network
from kaldi_plugins.restore import RestoreModel, RestoreStream, restore_audio
from kaldi_plugins.restore.buffers import MovingMean
from kaldi_plugins.restore.layout import NUM_INPUTS, NUM_KNOTS, NUM_OUTPUTS

from cuts import assert_cuts_do_not_matter, stream_through
from support import voiced_sound

RANDOM = np.random.default_rng(0)
CLEAN = np.concatenate([np.pad(voiced_sound(0.4, seed=n), 1600) for n in range(4)])
NOISY = np.rint(CLEAN + 300 * RANDOM.standard_normal(len(CLEAN))).astype(np.float32)


def constant_model(mask):
    network = Network.untrained(NUM_INPUTS, 4, NUM_OUTPUTS, ((-1, 0, 1),), RANDOM)
    network.layers[-1][-1, :-NUM_KNOTS] = np.log(mask / (2 - mask))
    return RestoreModel(network)


def decibels(samples):
    return 10 * np.log10(np.mean(np.square(samples, dtype=float)))


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 22050, 44100, 96000])
@pytest.mark.parametrize("length", [1, 161, 5000])
def test_a_constant_mask_scales_every_sample_in_place(rate, length):
    samples = RANDOM.normal(0, 1000, length).astype(np.float32)
    np.testing.assert_allclose(
        restore_audio(samples, rate, model=constant_model(1.5)), 1.5 * samples, atol=0.02
    )


def test_strength_scales_the_decibels_and_0_gives_the_input_back():
    halfway = restore_audio(NOISY, 16000, model=constant_model(1.44), strength=0.5)
    np.testing.assert_allclose(halfway, 1.2 * NOISY, atol=0.05)
    loud = (10 * NOISY).clip(-32768, 32767)
    np.testing.assert_array_equal(restore_audio(loud, 16000, strength=0), loud)


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
def test_the_shipped_model_takes_noise_out_of_the_pauses_and_keeps_the_voice(rate):
    noisy = resample(NOISY, 16000, rate)
    restored, pause, vowel = (
        restore_audio(noisy, rate),
        *np.s_[int(0.55 * rate) : int(0.65 * rate), int(0.85 * rate) : int(0.95 * rate)],
    )
    assert decibels(restored[pause]) < decibels(noisy[pause]) - 10
    assert decibels(restored[vowel]) == pytest.approx(decibels(noisy[vowel]), abs=4)


def test_the_level_plays_no_part():
    expected = restore_audio(NOISY, 16000)
    for scale in 1 / 32768, 1e-3, 1e-8:
        np.testing.assert_allclose(restore_audio(NOISY * scale, 16000) / scale, expected, atol=1)


def test_channels_are_restored_apart_in_either_layout():
    both = np.stack((NOISY, NOISY[::-1]))
    expected = np.stack([restore_audio(channel, 16000) for channel in both])
    np.testing.assert_array_equal(restore_audio(both, 16000), expected)
    np.testing.assert_array_equal(restore_audio(both.T, 16000), expected.T)


@pytest.mark.parametrize("live", [False, True])
def test_digital_silence_stays_silent(live):
    assert not stream_through(RestoreStream(16000, live=live), np.zeros(4000)).any()
    restored = stream_through(RestoreStream(16000, live=live), np.pad(NOISY, 1600))
    assert not restored[:1600].any()
    assert not restored[-1600:].any()


@pytest.mark.parametrize("peak", [30000, 0.9])
def test_nothing_is_clipped_anew(peak):
    tone = (peak * np.sin(np.arange(8000) / 5) * np.hanning(8000)).astype(np.float32)
    restored = restore_audio(tone, 16000, model=constant_model(1.9))
    assert peak < abs(restored).max() < (32767 if peak > 1 else 1)
    np.testing.assert_allclose(restored[:1000], 1.9 * tone[:1000], atol=peak * 1e-4)
    spectrum = abs(np.fft.rfft(restored))
    assert spectrum[700:].max() < 1e-3 * spectrum.max()  # clipping would add the third harmonic


@pytest.mark.parametrize(
    "samples", [np.full(9000, 32767), np.eye(1, 9000, 4000)[0] * 1e9, np.full(9000, 1e-30)]
)
def test_odd_signals_give_finite_output(samples):
    assert np.isfinite(restore_audio(samples, 16000)).all()


def test_it_follows_noise_that_changes_along_a_recording():
    speech = np.tile(CLEAN, 10)
    noise = RANDOM.standard_normal(len(speech)) * np.repeat([30, 600], len(speech) // 2)
    whole, alone = (
        restore_audio(speech + noise, 16000),
        restore_audio((speech + noise)[-4 * len(CLEAN) :], 16000),
    )
    end = np.s_[-len(CLEAN) :]
    np.testing.assert_allclose(whole[end], alone[end], atol=2)


def test_the_moving_mean_follows_its_definition():
    weights, values, mean = RANDOM.random((30, 1)), RANDOM.normal(size=(30, 2)), MovingMean(5, 3)
    cuts = [slice(0, 2), slice(2, 2), slice(2, 17), slice(17, 30)]
    found = np.concatenate([mean.accept(weights[cut], values[cut], cut is cuts[-1]) for cut in cuts])
    windows = [slice(max(t - 5, 0), t + 4) for t in range(30)]
    np.testing.assert_allclose(found, [np.average(values[w], 0, weights[w, 0]) for w in windows])


def test_a_stream_does_not_depend_on_its_cuts():
    assert_cuts_do_not_matter(lambda: RestoreStream(16000), NOISY[:12000], atol=1e-3, examples=5)
    longer = np.tile(NOISY[::2], 4)
    whole = restore_audio(longer, 8000)
    assert_cuts_do_not_matter(lambda: RestoreStream(8000, live=False), longer, whole, atol=0.5, examples=2)


@pytest.mark.parametrize("rate", [8000, 22050])
def test_a_stream_is_at_most_90_ms_late(rate):
    stream, owed = RestoreStream(rate), 0
    for piece in np.array_split(NOISY[: rate // 3], 300):
        owed += len(piece) - len(stream.accept(piece))
        assert owed <= 0.09 * rate
    assert len(stream.finish()) == owed


@pytest.mark.parametrize(
    ("samples", "rate", "options", "message"),
    [
        (NOISY, 4000, {}, "at least 8000"),
        ([0, np.nan], 8000, {}, "NaN"),
        (np.zeros((2, 2, 2)), 8000, {}, "shape"),
        (NOISY, 8000, {"strength": 2}, "from 0 to 1"),
    ],
)
def test_bad_input_is_refused(samples, rate, options, message):
    with pytest.raises(InputError, match=message):
        restore_audio(samples, rate, **options)


@pytest.mark.parametrize("scale", [1, 1 / 32768])
def test_an_integer_dtype_is_on_its_own_full_scale(scale):
    expected = restore_audio(NOISY, 16000)
    for dtype, factor in (np.int16, 1), (np.int32, 65536):
        found = restore_audio(NOISY * scale, 16000, dtype=dtype)
        assert found.dtype == dtype
        np.testing.assert_allclose(found / factor, expected, atol=0.6)


def test_the_gentle_mode_ignores_the_level_and_stays_finite():
    expected = restore_audio(NOISY, 16000, mode="gentle")
    np.testing.assert_allclose(restore_audio(NOISY * 1e-6, 16000, mode="gentle") * 1e6, expected, atol=3)
    for samples in np.full(9000, 32767), np.eye(1, 9000, 4000)[0] * 1e9, np.full(9000, 1e-30):
        assert np.isfinite(restore_audio(samples, 16000, mode="gentle")).all()
        assert np.isfinite(restore_audio(np.stack([samples, -samples]), 16000, wpe=True, beamform=True)).all()
    np.testing.assert_array_equal(restore_audio(NOISY, 16000, mode="gentle", strength=0), NOISY)
