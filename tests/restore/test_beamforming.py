from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
import soundfile

from kaldi_plugins import InputError
from kaldi_plugins.features import MfccOptions, compute_mfcc
from kaldi_plugins.io import read_audio
from kaldi_plugins.restore import RestoreStream, beamformer, restore_audio

from cuts import assert_cuts_do_not_matter, stream_through
from room_scenes import RATE, heard, sdr, speech, with_noise
from support import read_table, shell

LOCAL = Path(__file__).parents[2] / "local"
FAULTS = {
    "dead": np.zeros_like,
    "hissing": lambda each: np.random.default_rng(0).normal(0, each.std(), len(each)),
    "clipped": lambda each: each.clip(-each.std() / 2, each.std() / 2),
    "inverted": np.negative,
}


@pytest.fixture(scope="module")
def dry():
    return speech(6)


@pytest.fixture(scope="module")
def array(dry):
    return with_noise(heard(dry, [0, 0, 3, 1], 0, echo=0.5), [3, 0, 1, 4], 5)


def beamformed(microphones, **options):
    return restore_audio(microphones, RATE, **{"mode": "gentle", "beamform": True} | options)


def test_the_weights_are_soudens_and_tend_to_the_eigenvectors():
    random = np.random.default_rng(0)
    steering, mixing = random.normal(size=(3, 2)) @ [1, 1j], random.normal(size=(3, 5, 2)) @ [1, 1j]
    noise = mixing @ mixing.conj().T
    talker = 30 * np.outer(steering, steering.conj())
    inverse = np.linalg.inv(noise)
    textbook = inverse @ steering / (steering.conj() @ inverse @ steering) * steering[0].conj()
    np.testing.assert_allclose(beamformer.mvdr_weights(talker[None], inverse[None], 0)[0], textbook)
    principal = scipy.linalg.eigh(talker + noise, noise)[1][:, -1]
    expected = principal * (noise @ principal)[0].conj()
    np.testing.assert_allclose(
        beamformer.mvdr_weights((talker + noise)[None], inverse[None])[0], expected, atol=1e-3
    )


@pytest.mark.parametrize("mode", ["gentle", "full"])
def test_four_microphones_beat_the_first_on_its_clock(dry, array, mode):
    alone = sdr(restore_audio(array[:, 0], RATE, mode=mode), dry)
    assert sdr(beamformed(array, mode=mode), dry) > max(alone, sdr(array[:, 0], dry)) + 2


@pytest.fixture(scope="module", params=[0, 1])
def without_one(request, dry, array):
    return request.param, sdr(beamformed(np.delete(array, request.param, axis=1)), dry)


@pytest.mark.parametrize("fault", [*FAULTS, "duplicated"])
def test_a_faulty_microphone_does_no_harm(dry, array, fault, without_one):
    faulty, (place, expected) = array.copy(), without_one
    faulty[:, place] = FAULTS[fault](array[:, place]) if fault in FAULTS else array[:, 1 - place]
    assert sdr(beamformed(faulty), dry) > expected - 1.5


def test_the_talker_is_kept_when_the_first_microphone_dies_midway(dry, array):
    faulty, late = array.copy(), np.s_[3 * RATE :]
    faulty[late, 0] = 0
    assert sdr(beamformed(faulty)[late], dry[late]) > sdr(array[late, 1], dry[late]) + 4


def test_it_follows_talkers_who_take_turns(monkeypatch):
    is_first = np.arange(12 * RATE) // (3 * RATE) % 2 == 0
    first, second = speech(12) * is_first, speech(12, 1) * ~is_first
    both = heard(first, [0, 2, 3], 1, echo=0.3) + heard(second, [0, 4, 0], 2, echo=0.3)
    both = with_noise(both, [3, 0, 1], 5)
    followed = sdr(beamformed(both), first + second)
    monkeypatch.setattr(beamformer, "same_source", lambda likeness, *_: np.ones_like(likeness))
    assert followed > sdr(beamformed(both), first + second) + 2


@pytest.mark.parametrize("seconds", [0.1, 0.5, 1])
def test_a_short_clip_comes_out_no_worse(dry, array, seconds):
    part = np.s_[RATE : RATE + round(seconds * RATE)]
    assert sdr(beamformed(array[part]), dry[part]) > sdr(array[part, 0], dry[part]) - 0.3


@pytest.mark.parametrize(("rate", "channels", "length"), [(8000, 16, 9000), (44100, 2, 30001), (11025, 3, 4)])
def test_length_silence_and_a_strength_of_0(rate, channels, length):
    noise = np.random.default_rng(0).normal(0, 12000, (length, channels)).clip(-32767, 32767).astype("f")
    options = {"mode": "gentle", "beamform": True}
    found = restore_audio(np.pad(noise, [(0, rate // 5), (0, 0)]), rate, **options)
    assert found.shape == (length + rate // 5,)
    assert abs(found).max() <= 32767.01
    assert not found[-rate // 6 :].any()
    assert not restore_audio(0 * noise, rate, **options).any()
    np.testing.assert_array_equal(restore_audio(noise, rate, strength=0, **options), noise[:, 0])


@pytest.mark.parametrize("channels", [1, 17])
def test_too_few_or_too_many_microphones_are_refused(channels):
    with pytest.raises(InputError, match=f"2 to 16 microphones, and it has {channels}"):
        beamformed(np.ones((800, channels)))


def test_live_it_gains_once_it_has_heard_the_room(dry, array):
    late = np.s_[3 * RATE :]
    found = stream_through(RestoreStream(RATE, mode="gentle", beamform=True), array)
    assert sdr(found[late], dry[late]) > sdr(array[late, 0], dry[late]) + 4


@pytest.mark.parametrize(("beamform", "seconds"), [(False, 0.09), (True, 0.3)])
def test_the_delay_is_as_stated_and_the_cuts_do_not_matter(array, beamform, seconds):
    def new_stream():
        return RestoreStream(RATE, mode="gentle", beamform=beamform)

    given, stream, owed = array[: 5 * RATE // 2, : 1 + beamform], new_stream(), 0
    for piece in np.array_split(given, 400):
        owed += len(piece) - len(stream.accept(piece))
        assert owed <= seconds * RATE
    assert len(stream.finish()) == owed
    assert_cuts_do_not_matter(new_stream, given, atol=0.5, examples=1)


def test_a_long_recording_does_not_depend_on_its_blocks(array):
    long = np.tile(array[:, :2], (5, 1))
    stream = RestoreStream(RATE, mode="gentle", beamform=True, live=False)
    assert sdr(stream_through(stream, long, [1000, 170001]), beamformed(long)) > 50


@pytest.fixture
def expected(array, workdir):
    """Of three microphones, which are written as one file and as three."""
    samples = np.rint(array[: 2 * RATE, :3] / 2).astype(np.int16)
    soundfile.write("all.wav", samples, RATE)
    for number, channel in enumerate(samples.T, 1):
        soundfile.write(f"mic{number}.wav", channel, RATE)
        Path(f"mic{number}.scp").write_text(f"talk mic{number}.wav\n")
    Path("all.scp").write_text("talk all.wav\n")
    Path("listed.scp").write_text("talk mic1.wav mic2.wav mic3.wav\n")
    return beamformed(samples)


@pytest.mark.parametrize(
    "inputs",
    [
        "all.wav",
        "mic1.wav mic2.wav mic3.wav",
        "scp:all.scp",
        "scp:listed.scp",
        "scp:mic1.scp scp:mic2.scp scp:mic3.scp",
    ],
)
def test_each_form_of_an_array_gives_the_same(cli, expected, inputs):
    cli("restore-audio", "--mode=gentle", "--beamform", *inputs.split(), "out/")
    (path,) = Path("out").glob("*.wav")
    np.testing.assert_allclose(soundfile.read(path, dtype="int16")[0], expected, atol=0.51)


def test_the_step_the_stream_and_the_feature_tools_beamform(cli, expected):
    Path("data").mkdir()
    Path("data/wav.scp").write_text(Path("listed.scp").read_text())
    Path("data/utt2spk").write_text("talk talker\n")
    shell(LOCAL / "restore_data.sh", "--nj", 1, "--mode", "gentle", "--beamform", "data", "restored")
    np.testing.assert_allclose(read_audio("restored/wav/talk.wav").samples, expected, atol=0.51)
    cli("restore-audio", "--stream", "--beamform", "all.wav", "live.wav")
    assert soundfile.read("live.wav")[0].shape == expected.shape
    flags = (
        "--sample-frequency=8000",
        "--dither=0",
        "--restore",
        "--restore-mode=gentle",
        "--restore-beamform",
    )
    cli("compute-mfcc-feats", *flags, "scp:all.scp", "ark:mfcc.ark")
    wanted = compute_mfcc(expected, MfccOptions(sample_frequency=RATE, dither=0))
    np.testing.assert_allclose(read_table("ark:mfcc.ark")["talk"], wanted, atol=0.01)


def test_lhotse_beamforms(expected):
    stages = pytest.importorskip("kaldi_plugins.lhotse", exc_type=ImportError)
    rows, text = soundfile.read("all.wav", dtype="float32")[0].T, "restore --mode=gentle --beamform"
    np.testing.assert_allclose(32768 * stages.AudioStages(text)(rows, RATE), expected[None], atol=0.1)
    assert stages.Mfcc(stages.MfccConfig(sample_frequency=RATE, stages=text)).extract(rows, RATE).shape == (
        200,
        13,
    )


@pytest.mark.usefixtures("expected")
def test_a_channel_is_picked(cli):
    cli("restore-audio", "--channel=1", "all.wav", "picked.wav")
    cli("restore-audio", "mic2.wav", "alone.wav")
    assert Path("picked.wav").read_bytes() == Path("alone.wav").read_bytes()
    assert "it has 3" in cli.fails("restore-audio", "--channel=3", "all.wav", "none.wav")


@pytest.mark.usefixtures("expected")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("mic1.wav wide.wav out.wav", "wide.wav is at 16000 Hz"),
        ("mic1.wav short.wav out.wav", "short.wav lasts 1.00 s"),
        ("mic1.wav mic2.wav mic3.wav", "looks like one of the microphones"),
        ("mic1.wav out.wav", "2 to 16 microphones"),
        ("--channel=0 all.wav out.wav", "give one of them"),
        ("scp:mic1.scp scp:other.scp out", "has no microphone for"),
    ],
)
def test_what_is_no_array_gets_one_line(cli, arguments, message):
    soundfile.write("wide.wav", np.zeros(32000), 16000)
    soundfile.write("short.wav", np.zeros(RATE), RATE)
    Path("other.scp").write_text("other mic2.wav\n")
    before = Path("mic3.wav").read_bytes()
    assert message in cli.fails("restore-audio", "--beamform", *arguments.split())
    assert Path("mic3.wav").read_bytes() == before
    assert not Path("out.wav").exists()
