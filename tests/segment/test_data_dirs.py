"""Whatever the format, channels and name, a data directory gives Kaldi and lhotse the samples we used."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings, strategies

from kaldi_plugins.cli.launch import run
from kaldi_plugins.features import MfccOptions, compute_mfcc
from kaldi_plugins.io.kaldi.segments import read_segments
from kaldi_plugins.io.kaldi.wav_scp import shell_word
from kaldi_plugins.io.text import read_map

from audio_files import chunk, wav
from support import read_table, shell

RATE = 16000
# By file name: libsndfile's container and coding, each channel's share of the speech, and the mixdown's.
FILES = {
    "plain.wav": ("WAV", "PCM_16", [1], 1),
    "left and right.wav": ("WAV", "PCM_16", [1, 0], 1 / 2),
    "inverted.flac": ("FLAC", "PCM_16", [1, -1], 1),
    "last of ten.wav": ("WAVEX", "PCM_24", [0] * 9 + [1], 1 / 10),
    "it's $(touch MARK) |": ("WAV", "PCM_16", [1], 1),
    "two\nlines  100%.sph": ("NIST", "PCM_16", [1], 1),
    os.fsdecode(b"caf\xe9.wav"): ("WAV", "PCM_16", [1], 1),
    "float.wav": ("WAV", "FLOAT", [1], 1),
    "rf64.wav": ("RF64", "PCM_16", [1], 1),
}


@pytest.fixture(scope="module")
def directories(readers, tmp_path_factory):
    """Data directories, each with the samples that its recordings should give, in the order of their keys."""
    root, speech = tmp_path_factory.mktemp("dirs"), np.rint(readers[0][: 3 * RATE + 77])
    (root / "in").mkdir()
    expected = {}
    for name, (container, coding, shares, share) in FILES.items():
        data = np.outer(speech, shares)
        data = data / 32768 if coding == "FLOAT" else data.astype(np.int16)
        soundfile.write(os.fsencode(root / "in" / name), data, RATE, coding, format=container)
        expected[name] = np.rint(np.float32(share) * speech)
    pcm = speech.astype("<i2").tobytes()
    flawed = {"odd chunk.wav": wav(data=pcm, before=chunk(b"JUNK", b"odd")), "short.wav": wav(1000, data=pcm)}
    for name, data in flawed.items():
        (root / "in" / name).write_bytes(data)
        expected[name] = speech
    assert run(["segment-audio", f"--data-dir={root}/files", f"{root}/in"]) == 0

    soundfile.write(root / "call.flac", np.c_[speech[::-1], speech].astype(np.int16), RATE)
    (root / "source").mkdir()
    (root / "source/wav.scp").write_text(f"a {root}/call.flac\nb true; cat {root}/call.flac |\n")
    shell(
        Path(__file__).parents[2] / "local/segment_data.sh",
        "--nj=1",
        "--channel=1",
        "source",
        "step",
        cwd=root,
    )
    return {root / "files": [expected[name] for name in sorted(expected)], root / "step": [speech] * 2}


def test_kaldi_accepts_them_and_gets_the_samples(directories, kaldi_recipe):
    Path("mfcc.conf").write_text("--dither=0\n")
    for data, recordings in directories.items():
        samples = dict(zip(read_map(data / "wav.scp"), recordings, strict=True))
        shell("cp", "-r", data, data.name)
        # Where C.UTF-8 is spelled C.utf8, Kaldi takes any accent for unprintable.
        shell("utils/validate_data_dir.sh", "--no-feats", "--non-print", data.name)
        shell("steps/make_mfcc.sh", "--nj", 1, "--compress", "false", "--mfcc-config", "mfcc.conf", data.name)
        features = read_table(f"scp:{data.name}/feats.scp")
        for segment in read_segments(data / "segments"):
            stretch = samples[segment.recording][round(segment.start * RATE) : round(segment.end * RATE)]
            expected = compute_mfcc(stretch, MfccOptions(dither=0))
            assert np.abs(features[segment.key] - expected).mean() < 0.05, segment.key
    assert not Path("MARK").exists()


def test_lhotse_imports_them_and_gets_the_samples(directories):
    kaldi = pytest.importorskip("lhotse.kaldi")
    for data, expected in directories.items():
        recordings, supervisions, _ = kaldi.load_kaldi_data_dir(data, RATE)
        assert [each.id for each in supervisions] == list(read_map(data / "segments"))
        assert all(each.end <= recordings[each.recording_id].duration + 1e-3 for each in supervisions)
        for recording, samples in zip(recordings, expected, strict=True):
            np.testing.assert_allclose(
                recording.load_audio()[0] * 32768, samples, atol=1, err_msg=recording.id
            )


@settings(max_examples=60)
@given(strategies.text("a '\"\\$`%;|*-\n\t\ré\u2028\udce9", min_size=1))
def test_any_name_is_one_word_on_one_line(name):
    word = shell_word(f"/{name}.wav")
    assert word.isprintable()
    assert subprocess.check_output(["sh", "-c", f"printf %s {word}"]) == os.fsencode(f"/{name}.wav")
