import re
from pathlib import Path

import numpy as np
import pytest
import soundfile

from kaldi_plugins.errors import InputError
from kaldi_plugins.io import Waveform, read_waveforms
from kaldi_plugins.io.nist.labels import Label, LabelFile
from kaldi_plugins.io.nist.timed import read_rttm

from support import read_table, write_table

RAMP = np.arange(1000, dtype=np.float32)


@pytest.fixture(autouse=True)
def recordings(workdir):
    write_table("ark,scp:wav.ark,wav.scp", {f"r{n}": Waveform(RAMP + 1000 * n, 1000) for n in range(20)})


def cut(lines, rspecifier="scp:wav.scp", **keywords):
    """Each utterance's first and last sample, which tell where it came from."""
    Path("segments").write_text("\n".join(lines))
    table = read_waveforms(rspecifier, segments="segments", **keywords)
    return [(key, audio.samples[0], audio.samples[-1]) for key, audio in table]


def test_an_end_of_minus_one_or_a_little_late_is_the_recordings_end():
    lines = ["a r0 0.1 0.2", "b r0 0.5 -1", "c r0 0.5 -1.0", "d r0 0.9 1.5"]
    assert cut(lines) == [("a", 100, 199), ("b", 500, 999), ("c", 500, 999), ("d", 900, 999)]


@pytest.mark.parametrize("rspecifier", ["scp:wav.scp", "ark:cat wav.ark |"])
def test_interleaved_recordings_keep_the_order_of_the_segments(rspecifier):
    order = [(speaker, n) for speaker in range(2) for n in reversed(range(20))]
    lines = [f"s{s}-r{n} r{n} {s / 2} {s / 2 + 0.5}" for s, n in order]
    expected = [(f"s{s}-r{n}", 1000 * n + 500 * s, 1000 * n + 500 * s + 499) for s, n in order]
    assert cut(lines, rspecifier) == expected


def test_the_commands_of_two_interleaved_recordings_run_once_each():
    soundfile.write("a.wav", RAMP.astype(np.int16), 1000)
    Path("wav.scp").write_text("".join(f"{key} echo {key} >>runs; cat a.wav |\n" for key in "xyz"))
    assert len(cut(["a x 0 1", "b y 0 1", "c x 0 1", "d y 0 1"])) == 4
    assert Path("runs").read_text() == "x\ny\n"


@pytest.mark.parametrize("name", ["two.wav", "two.flac"])
def test_the_fifth_column_comes_before_the_channel_option(name):
    soundfile.write(name, np.stack([RAMP, -RAMP], axis=1).astype(np.int16), 1000)
    Path("wav.scp").write_text(f"r {name}")
    assert cut(["a r 0.5 1 0", "b r 0.1 0.2"], channel=1) == [("a", 500, 999), ("b", -100, -199)]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("b r0 0 1.51", "b: it runs from 0 to 1.51 s, but r0 lasts 1 s"),
        ("b r0 0,5 1", "segments:2: .*decimal comma"),
        ("b r0 -0.5 0.2", "before its recording does"),
        ("b r0 1e300 -1", "r0 lasts 1 s"),
        ("b r0 0 1 1", "channel 1 was asked for"),
        ("b absent 0 1", "its recording 'absent' is not in scp:wav.scp"),
        ("a r1 0 1", "duplicate key 'a'"),
    ],
)
def test_a_bad_segment_is_named(line, cause):
    with pytest.raises(InputError, match=cause):
        cut(["a r0 0 1", line])


@pytest.mark.parametrize("times", ["0.9 0.9", "0 0", "0.9 0.2", "0.5 0.5001", "1.9 -1", "1.95 2.1"])
def test_an_empty_segment_is_skipped_and_counted(times, cli):
    write_table("ark,scp:wav.ark,wav.scp", {"r": Waveform(np.ones(30400), 16000)})
    Path("segments").write_text(f"a r 0 0.9\nb r {times}\nc r 0.9 1.9\n")
    log = cli("compute-mfcc-feats", "--segments=segments", "scp:wav.scp", "ark:a.ark").stderr
    assert {key: len(matrix) for key, matrix in read_table("ark:a.ark").items()} == {"a": 88, "c": 98}
    assert re.search(r"WARNING.* b: .*skipped\n.*Done 2 utterances, skipped 1", log)


def test_labels_and_turns_that_cover_no_time_are_skipped(caplog):
    Path("labels").write_text("r 0 1.9 F clear -\nr 1 1 M clear -\n")
    Path("rttm").write_text("SPEAKER r 1 1.9 0.000 <NA> <NA> a\nSPEAKER r 1 0 1.9 <NA> <NA> b\n")
    assert LabelFile("labels").labels == {"r": [Label(0, 1.9, "F")]}
    assert [turn.name for turn in read_rttm("rttm")] == ["b"]
    assert [message.split()[0] for message in caplog.messages] == ["labels:2:", "rttm:1:"]


def test_a_permissive_reader_skips_segments_that_it_cannot_cut():
    assert cut(["a absent 0 1", "b r0 0 9", "c r0 0 1"], "scp,p:wav.scp") == [("c", 0, 999)]


def test_a_command_that_fails_after_the_last_wanted_recording_is_noticed():
    with pytest.raises(InputError, match="status 3"):
        cut(["a r0 0 1"], "ark:cat wav.ark; exit 3 |")
