import re
from pathlib import Path

import numpy as np
import pyroomacoustics
import pytest
import soundfile
from scipy import signal

from kaldi_plugins.augment import AugmentOptions, augment_data, augmenter
from kaldi_plugins.augment.channels import telephone
from kaldi_plugins.augment.levels import active_level, rms_level
from kaldi_plugins.io import read_waveforms
from kaldi_plugins.io.audio.recording import open_recording
from kaldi_plugins.io.resources import shipped
from kaldi_plugins.io.text import read_map

from support import shell, voiced_sound

RATE = 16000
ROOMS = ("--rooms=simulated", "--rt60=0.2", "--num-rooms=2")
SEGMENTS = {"ann-1": (0.1, 0.7), "ann-2": (0.75, 1.3), "bob-1": (1.5, 2.4)}


def write(path, samples, rate=RATE):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, np.rint(samples).astype(np.int16), rate)


def hiss(seconds, seed=0, rate=RATE):
    return np.random.default_rng(seed).normal(0, 900, round(seconds * rate))


def data_dir(name, lists):
    Path(name).mkdir(exist_ok=True)
    for file, entries in lists.items():
        Path(name, file).write_text("".join(f"{key} {value}\n" for key, value in entries.items()))


def audio(directory):
    """(microphones, samples) by key."""
    found = {}
    for key, entry in read_map(f"{directory}/wav.scp").items():
        with open_recording(entry) as recording:
            found[key] = recording.read_channels().T
    return found


def contents(directory):
    files = [path for path in Path(directory).rglob("*") if path.is_file() and ".pieces" not in path.parts]
    here = str(Path(directory).absolute()).encode()
    return {path.relative_to(directory): path.read_bytes().replace(here, b"") for path in files}


@pytest.fixture
def speech(workdir):
    write("talk.wav", np.concatenate([voiced_sound(0.5, seed=seed) / 2 for seed in range(5)]))
    write("cafe.wav", hiss(3))
    data_dir(
        "src",
        {
            "wav.scp": {"talk": "talk.wav"},
            "segments": {key: f"talk {start} {end}" for key, (start, end) in SEGMENTS.items()},
            "utt2spk": {key: key[:3] for key in SEGMENTS},
            "text": {key: f"words of {key}" for key in SEGMENTS},
            "spk2gender": {"ann": "f", "bob": "m"},
            "feats.scp": dict.fromkeys(SEGMENTS, "old.ark:1"),
        },
    )
    return {key: each.samples for key, each in read_waveforms("scp:src/wav.scp", segments="src/segments")}


def test_a_grid_has_every_utterance_in_every_condition_at_its_snr(cli, speech):
    write("more/süb way.flac", hiss(2, 1, 44100), 44100)
    cli(
        "augment-data",
        "--noise=cafe.wav,more,pink,babble",
        "--snrs=20,2.5,-5",
        "--keep-original",
        "src",
        "dst",
    )
    found, conditions, originals = audio("dst"), read_map("dst/utt2cond"), read_map("dst/utt2uniq")
    names = [f"{noise}_{snr}" for noise in ("cafe", "sub_way", "pink", "babble") for snr in (20, 2.5, -5)]
    assert set(found) == {f"{name}-{key}" for name in ["original", *names] for key in speech}
    for key, (samples,) in found.items():
        clean = speech[originals[key]]
        if conditions[key] == "original":
            assert np.array_equal(samples, clean)
        else:
            snr = active_level(clean, RATE) - rms_level(samples - clean)
            assert snr == pytest.approx(float(conditions[key].rpartition("_")[2]), abs=0.02)
    assert read_map("dst/text")["cafe_-5-bob-1"] == "words of bob-1"
    assert read_map("dst/spk2gender")["pink_20-ann"] == "f"
    assert not {"segments", "feats.scp"} & {path.name for path in Path("dst").iterdir()}


@pytest.mark.parametrize("flags", [ROOMS, (*ROOMS, "--microphones=3"), ("--line=mirs",)])
def test_the_snr_is_that_at_the_first_microphone_and_after_the_line(cli, speech, flags):
    cli("augment-data", "--noise=cafe.wav", "--snrs=clean,5", *flags, "src", "dst")
    found, noiseless = audio("dst"), "mirs" if "mirs" in flags[0] else "room"
    for key, clean in speech.items():
        heard, noisy = found[f"{noiseless}-{key}"], found[f"cafe_5-{key}"]
        assert noisy.shape == (3 if len(flags) == 4 else 1, len(clean))
        assert active_level(heard[0], RATE) - rms_level((noisy - heard)[0]) == pytest.approx(5, abs=0.02)
        if noiseless == "mirs":
            np.testing.assert_allclose(heard[0], telephone(clean, RATE), atol=0.51)


def test_speech_that_would_clip_is_scaled_down_with_its_noise(cli, speech):
    write("talk.wav", (20.0 * soundfile.read("talk.wav", dtype="int16")[0]).clip(-32000, 32000))
    cli("augment-data", "--noise=white", "--snrs=0", "--keep-original", "src", "dst")
    (clean,), (noisy,) = (audio("dst")[f"{name}-bob-1"] for name in ("original", "white_0"))
    assert np.sum(abs(noisy) >= 32767) == 1
    part = clean * (clean @ noisy) / (clean @ clean)
    assert active_level(part, RATE) - rms_level(noisy - part) == pytest.approx(0, abs=0.2)


def test_a_click_shows_the_rt60_and_stays_in_its_place(cli, workdir):
    write("click.wav", 30000 * np.eye(1, 8000, 800)[0], 8000)
    data_dir("src", {"wav.scp": {"a": "click.wav"}, "utt2spk": {"a": "a"}})
    cli("augment-data", "--rooms=simulated", "--rt60=0.4", "--distance=1", "src", "dst")
    (heard,) = audio("dst")["room-a"]
    assert heard.argmax() == 800
    assert pyroomacoustics.experimental.measure_rt60(heard, 8000, decay_db=30) == pytest.approx(0.4, rel=0.15)


def test_noise_comes_from_a_place_in_a_simulated_room(cli, speech):
    def coherence(sources):
        flags = "--microphones=2", f"--noise-sources={sources}", "--noise=cafe.wav", "--snrs=clean,0"
        cli("augment-data", *ROOMS, *flags, "src", "dst")
        found = audio("dst")
        return signal.coherence(*(found["cafe_0-bob-1"] - found["room-bob-1"]), RATE, nperseg=512)[1][
            3:12
        ].mean()

    assert coherence(3) > 0.7
    assert coherence(0) < 0.1


def test_measured_rooms_keep_the_timing_and_the_power(cli, speech):
    write("rooms/hall.wav", 20000 * np.eye(2, 900, 300).T)
    cli("augment-data", "--rooms=rooms", "--microphones=2", "src", "dst")
    first, second = audio("dst")["room-ann-1"]
    assert np.array_equal(first, speech["ann-1"])
    assert np.array_equal(second[1:], first[:-1])
    assert "needs as many channels, but it has 2" in cli.fails(
        "augment-data", "--rooms=rooms", "--microphones=3", "src", "new"
    )


@pytest.mark.parametrize("codec", ["ulaw", "alaw", "gsm", "opus"])
def test_a_codec_changes_the_samples_but_not_their_timing(cli, speech, codec):
    cli("augment-data", f"--codec={codec}", "src", "dst")
    (coded,), clean = audio("dst")[f"{codec}-bob-1"], speech["bob-1"]
    assert signal.correlate(coded, clean).argmax() == len(clean) - 1
    assert 8 < rms_level(clean) - rms_level(coded - clean) < 45


def test_training_copies_draw_their_own_conditions(cli, speech):
    Path("src/utt2uniq").write_text("".join(f"{key} first-{key}\n" for key in speech))
    cli("augment-data", "--noise=cafe.wav,white", "--snrs=10,5", "--copies=12", "src", "dst")
    found, conditions = audio("dst"), read_map("dst/utt2cond")
    assert set(conditions.values()) == {"cafe_10", "cafe_5", "white_10", "white_5"}
    assert len({each.tobytes() for each in found.values()}) == 36
    assert read_map("dst/utt2uniq")["aug12-bob-1"] == "first-bob-1"
    snr = active_level(speech["bob-1"], RATE) - rms_level(found["aug7-bob-1"] - speech["bob-1"])
    assert snr == pytest.approx(float(conditions["aug7-bob-1"].partition("_")[2]), abs=0.02)

    cli("augment-data", "--noise=cafe.wav,white", "--copies=12", "--draw-per=speaker", "src", "same")
    conditions = read_map("same/utt2cond")
    assert all(conditions[f"aug{copy}-ann-1"] == conditions[f"aug{copy}-ann-2"] for copy in range(1, 13))


def test_only_the_seed_changes_the_bytes(cli, speech, monkeypatch):
    flags = "--noise=cafe.wav,babble", "--snrs=10", *ROOMS
    cli("augment-data", *flags, "src", "one")
    cli("augment-data", *flags, "--nj=2", "src", "two")
    for job in 1, 2, 3, 4:
        cli("augment-data", *flags, "--phase=audio", f"--job={job}", "--num-jobs=4", "src", "jobs")
    cli("augment-data", *flags, "--phase=lists", "--num-jobs=4", "src", "jobs")
    assert contents("one") == contents("two") == contents("jobs")
    cli("augment-data", *flags, "--seed=1", "--phase=audio", "--job=4", "--num-jobs=4", "src", "jobs")
    assert "no job has made it" in cli.fails(
        "augment-data", *flags, "--phase=lists", "--num-jobs=4", "src", "jobs"
    )
    assert contents("one") == contents("jobs")

    monkeypatch.setattr(augmenter, "_CACHE_BYTES", 1)
    for seed in 0, 1:
        options = AugmentOptions(
            noise="white,cafe.wav", rooms="simulated", rt60="0.2", num_rooms=2, seed=seed
        )
        assert augment_data("src", "cell", options, conditions=["cafe_10"]) == 3
        assert np.array_equal(audio("cell")["cafe_10-ann-2"], audio("one")["cafe_10-ann-2"]) == (seed == 0)


def test_noise_may_be_a_table_short_of_a_lower_rate_or_mostly_silent(cli, speech):
    write("brief.wav", hiss(0.2))
    write("narrow.wav", hiss(2, rate=8000), 8000)
    write("gaps.wav", np.pad(hiss(0.05), 900_000))
    data_dir("noises", {"wav.scp": {"brief": "brief.wav", "narrow": "cat narrow.wav |", "gaps": "gaps.wav"}})
    log = cli("augment-data", "--noise=scp:noises/wav.scp", "--snrs=3", "src", "dst").stderr
    assert log.count("brief lasts only 0.2 s") == log.count("nothing above 4000 Hz") == 1
    for key, (samples,) in audio("dst").items():
        clean = speech[key.partition("-")[2]]
        assert active_level(clean, RATE) - rms_level(samples - clean) == pytest.approx(3, abs=0.02)


def test_utterances_that_cannot_be_used_are_named(cli, speech):
    write("silent.wav", np.zeros(800))
    write("empty.wav", np.zeros(0))
    files = {"a": "talk.wav", "b": "silent.wav", "c": "empty.wav", "d": "talk.wav"}
    data_dir(
        "odd", {"wav.scp": files, "utt2spk": dict.fromkeys(files, "s"), "text": dict.fromkeys("abc", "hi")}
    )
    log = cli("augment-data", "--noise=white", "--snrs=0", "odd", "dst").stderr
    assert "b is digital silence" in log
    assert "c: it has no samples; skipped" in log
    assert "odd/text lacks 1 utterances, such as 'd'" in log
    assert list(read_map("dst/text")) == list(audio("dst")) == ["white_0-a", "white_0-b"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "nothing to add"),
        ("--noise=cafe.wav,quiet.wav", "the noise quiet: quiet.wav: it is silent"),
        ("--rooms=quiet.wav", "the room quiet: quiet.wav: it is silent"),
        ("--rooms=cafe.wav", "the room cafe: it does not die away"),
        ("--noise=src/text", "the noise text: src/text"),
        ("--noise=caffe.wav", "'caffe.wav' is no file or folder"),
        ("--noise=cafe.wav,other/cafe.wav", "two recordings that would be called 'cafe'"),
        ("--noise=white --snrs=10dB", "--snrs=10dB is not valid"),
        ("--snrs=10 --rooms=simulated", "--snrs does nothing without --noise"),
        ("--noise=white --microphones=2", "--microphones does nothing without --rooms"),
        ("--rooms=other --rt60=0.5", "--rt60 does nothing without --rooms=simulated"),
        ("--rooms=simulated --rt60=500", "--rt60=500 is not valid"),
        ("--rooms=simulatd", "there is no file or folder 'simulatd'"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_files(cli, speech, flags, message):
    write("quiet.wav", np.zeros(RATE))
    write("other/cafe.wav", hiss(1))
    assert message in cli.fails("augment-data", *flags.split(), "src", "dst")
    assert not contents("dst")


def test_no_output_replaces_an_input(cli, speech):
    assert "is the source" in cli.fails("augment-data", "--noise=white", "src", "src/")
    cli("augment-data", "--noise=white", "--snrs=0", "src", "dst")
    before = contents("dst")
    data_dir("again", {"wav.scp": {"bob-1": "dst/wav/white_0/bob-1.wav"}, "utt2spk": {"bob-1": "bob"}})
    assert "is also an input" in cli.fails("augment-data", "--noise=white", "--snrs=0", "again", "dst")
    assert contents("dst") == before


def test_the_manuals_example_runs(speech):
    Path("data").mkdir()
    Path("src").rename("data/test")
    (example,) = re.findall(
        r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/augment.md").read_text(), re.DOTALL
    )
    exec(example, {})
    assert set(audio("data/test_cafe")) == {f"cafe_10-{key}" for key in speech}


def test_kaldi_takes_what_the_step_writes_whatever_the_names(speech, kaldi_recipe):
    write("a b;$(c).wav", hiss(0.5))
    Path("src/utt2spk").write_text("ann-1 z\nann-2 a-b\nbob-1 a\n")
    flags = "--nj", 2, "--noise", "a b;$(c).wav", "--snrs", "10,1,-1", "--keep-original"
    log = shell(shipped("local", "augment_data.sh"), *flags, "src", "dst").stderr
    assert "is played in a loop" in log
    Path("mfcc.conf").write_text("")
    shell("bash", "-c", ". ./path.sh; steps/make_mfcc.sh --nj 1 --mfcc-config mfcc.conf dst")
    shell("bash", "-c", ". ./path.sh; utils/validate_data_dir.sh dst")
    frames, originals = read_map("dst/utt2num_frames"), read_map("dst/utt2uniq")
    assert len(frames) == 12
    assert all(int(count) == 1 + (len(speech[originals[key]]) - 400) // 160 for key, count in frames.items())
