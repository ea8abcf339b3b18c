import numpy as np
import pyroomacoustics
import pytest
from scipy import signal

from kaldi_plugins.augment.image_method import SOUND_SPEED, Shoebox, circular_array, random_shoebox
from kaldi_plugins.augment.rooms import convolve, measured_rir

RATE = 16000


def shoebox(rt60=0.3, distance=2.0, microphones=1, radius=0.05, seed=0):
    return random_shoebox(rt60, distance, circular_array(microphones, radius), 2, np.random.default_rng(seed))


def test_the_image_method_agrees_with_pyroomacoustics():
    sides, reflection = np.array([4.1, 5.3, 2.7]), np.array([0.6, 0.5, 0.7])
    microphones, source = np.array([[1.2, 1.5, 1.1], [1.9, 1.6, 1.0]]), np.array([3.0, 3.9, 1.6])
    ours = Shoebox(sides, reflection, microphones, source[None], 0.1).rir(0, RATE)

    walls = zip(("west", "east", "south", "north", "floor", "ceiling"), reflection.repeat(2), strict=True)
    materials = {wall: pyroomacoustics.Material(1 - each**2) for wall, each in walls}
    room = pyroomacoustics.ShoeBox(sides, fs=RATE, materials=materials, max_order=22)
    distance = np.linalg.norm(source - microphones[0])
    room.add_source(source).add_microphone_array(microphones.T).compute_rir()
    delay = distance / SOUND_SPEED * RATE + 40 - ours.onset
    hz = np.fft.rfftfreq(4096, 1 / RATE)
    band = (hz > 1000) & (hz < 5000)  # the two high-pass filters differ
    found = np.fft.rfft(ours.taps, 4096)[:, band]
    expected = np.fft.rfft([each[0][:1700] for each in room.rir], 4096) * np.exp(
        2j * np.pi * hz / RATE * delay
    )
    expected = expected[:, band] * np.linalg.norm(found) / np.linalg.norm(expected[:, band])
    assert np.linalg.norm(found - expected) < 0.1 * np.linalg.norm(expected)


@pytest.mark.parametrize(("rt60", "distance"), [(0.1, 1), (0.2, 0.3), (0.3, 10), (0.5, 2), (0.8, 3)])
def test_a_room_has_the_rt60_and_distance_that_were_asked_for(rt60, distance):
    room = shoebox(rt60, distance, microphones=2, radius=0.5)
    assert np.linalg.norm(room.sources[0] - room.microphones[0]) == pytest.approx(distance)
    places = np.concatenate([room.sources, room.microphones])
    assert (places > 0).all()
    assert (places < room.sides).all()
    for taps in room.rir(0, RATE).taps:
        found = pyroomacoustics.experimental.measure_rt60(taps, RATE, decay_db=30)
        assert found == pytest.approx(rt60, rel=0.15)


def test_reverberation_has_the_coherence_of_a_diffuse_field():
    """From 20 to 100 ms. Later, as in any shoebox, most of what is left runs along the axes."""
    rirs = [shoebox(microphones=2, seed=seed).rir(1, RATE).taps[:, 320:1600] for seed in range(12)]
    late = np.concatenate([taps * 10 ** (3 * np.arange(1280) / RATE / 0.3) for taps in rirs], axis=1)
    hz, cross = signal.csd(*late, RATE, nperseg=128)
    coherence = cross.real / np.sqrt(signal.welch(late, RATE, nperseg=128)[1].prod(axis=0))
    assert np.abs(coherence - np.sinc(2 * hz * 0.1 / SOUND_SPEED))[1:32].mean() < 0.08


def test_more_microphones_leave_the_first_as_it_was():
    one, four = (shoebox(microphones=count).rir(0, RATE).apply(np.ones(1, np.float32)) for count in (1, 4))
    assert one[0] == pytest.approx(four[0], abs=1e-4)
    assert one[0] == pytest.approx(1, abs=0.05)


def test_a_measured_room_is_timed_by_its_direct_sound_and_not_by_a_stronger_reflection():
    taps = np.zeros((2, 4000), np.float32)
    taps[0, [2000, 2100]], taps[1, 1990] = (0.7, 1), 1
    click = np.eye(1, 500, 50, dtype=np.float32)[0]
    heard = measured_rir(taps, RATE).apply(click)
    assert [np.flatnonzero(each > 0.1).tolist() for each in heard] == [[50, 150], [40]]


@pytest.mark.parametrize(
    ("length", "size"), [(1, 1), (70, 9000), (4096, 4096), (4097, 4097), (150_000, 5000)]
)
def test_partitioned_convolution_is_convolution(length, size):
    random = np.random.default_rng(0)
    samples, taps = random.normal(size=length), random.normal(size=(2, size))
    np.testing.assert_allclose(convolve(samples, taps), signal.fftconvolve([samples], taps), atol=1e-3)
