import json
import subprocess
import sys
import threading
import tracemalloc
from itertools import pairwise
from pathlib import Path

import kaldialign
import numpy as np
import pytest

from kaldi_plugins.augment.music import generate_music
from kaldi_plugins.features.resample import resample
from kaldi_plugins.io import read_audio
from kaldi_plugins.segment import Piece, SegmentOptions, SegmentStream

from cuts import assert_cuts_do_not_matter, stream_through
from support import shell

RATE = 16000
TOOL = [sys.executable, "-m", "kaldi_plugins", "segment-audio", "--stream"]


@pytest.fixture(scope="module")
def pieces(show):
    return stream_through(SegmentStream(RATE), show)


def live(*flags):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([*TOOL, *flags, "-"], **pipes)


def test_speech_is_found(pieces):
    def share_kept(start, end):
        return sum(max(min(end, p.end) - max(start, p.start), 0) for p in pieces if p.is_speech) / (
            end - start
        )

    assert min(share_kept(6.5, 22), share_kept(28.5, 36)) > 0.95
    assert share_kept(0, 5.5) == share_kept(23.5, 27.5) == share_kept(37.5, 40) == 0
    assert (pieces[0].start, pieces[-1].end) == (0, 40)
    assert all(a.end == b.start for a, b in pairwise(pieces))


def test_cuts_of_the_input_do_not_matter(show):
    samples = resample(show[4 * RATE : 9 * RATE], RATE, 11025)
    assert_cuts_do_not_matter(lambda: SegmentStream(11025), samples, examples=5)


def test_all_is_decided_within_a_second(show, pieces):
    stream, step, done = SegmentStream(RATE), RATE // 100, []
    for stop in range(step, 24 * RATE, step):
        done += stream.accept(show[stop - step : stop])
        current, final = stream.current, pieces[len(done)]
        assert (stop + step) / RATE - current.end <= 1
        assert (current.start, current.is_speech) == (final.start, final.is_speech)
    assert done == pieces[: len(done)] != []


def test_the_longest_and_the_shortest_piece(show):
    stream = SegmentStream(RATE, options=SegmentOptions(min_duration=1.5, max_duration=3))
    lengths = [p.end - p.start for p in stream_through(stream, show[: 26 * RATE]) if p.is_speech]
    assert all(1.5 - 1e-9 <= length <= 3 + 1e-9 for length in lengths)
    assert sum(lengths) > 15


def test_a_stream_holds_nothing_of_its_past(show):
    stream, sizes = SegmentStream(RATE), []
    tracemalloc.start()
    for start in range(0, 12 * RATE, RATE):
        stream.accept(show[start : start + RATE])
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[3] < 60_000  # the cues alone of those 8 s take four times as much


def test_the_tool_answers_before_the_end_and_may_stop_mid_sample(show, pieces):
    data, enough = show.astype("<i2").tobytes(), 2 * round((pieces[0].end + 1) * RATE)
    with live("--format=jsonl") as process:
        process.stdin.write(data[:enough])
        process.stdin.flush()
        first = process.stdout.readline()
        lines = [first, *process.communicate(data[enough:] + b"\1")[0].splitlines()]
    assert process.returncode == 0
    assert [Piece(r["start"], r["end"], r["class"], r["kind"]) for r in map(json.loads, lines)] == pieces


def test_the_audio_that_passes_is_the_speech(cli, show, show_file, pieces):
    cli("segment-audio", "--stream", "--audio-dir=cut", "--speech-audio=speech.wav", show_file)
    expected = [show[round(p.start * RATE) : round(p.end * RATE)] for p in pieces if p.is_speech]
    np.testing.assert_array_equal(read_audio("speech.wav").samples, np.concatenate(expected))
    for path, samples in zip(sorted(Path("cut").iterdir()), expected, strict=True):
        np.testing.assert_array_equal(read_audio(path).samples, samples)


def test_it_ends_quietly_when_its_consumer_goes(show_file):
    source = f"while tail -c +45 {show_file}; do :; done"
    result = shell("bash", "-c", f"{source} | {' '.join(TOOL)} --verbose=-1 - | head -n 1", timeout=120)
    assert (result.stdout.split()[:2], result.stderr) == (["stdin", "0.00"], "")


def test_pocketsphinx_live_gets_the_words_and_not_the_music(corpora):
    pocketsphinx = pytest.importorskip("pocketsphinx")
    chapter = corpora / "librispeech/chapters/26/496"
    key, *words = (chapter / "26-496.trans.txt").read_text().splitlines()[0].split()
    speech, music = read_audio(chapter / f"{key}.flac").samples, 4 * generate_music("jingle", RATE, seconds=4)
    data = np.concatenate([music, speech, music]).astype("<i2").tobytes()

    def errors(blocks):
        decoder = pocketsphinx.Decoder(fwdflat=False, maxhmmpf=3000, loglevel="FATAL")
        decoder.start_utt()
        for block in blocks:
            decoder.process_raw(block)
        decoder.end_utt()
        return kaldialign.edit_distance(words, decoder.hyp().hypstr.upper().split())["total"]

    with live("--speech-audio=-") as process:
        threading.Thread(target=lambda: (process.stdin.write(data), process.stdin.close())).start()
        behind = errors(iter(lambda: process.stdout.read(3200), b""))
    assert behind < errors(data[start : start + 3200] for start in range(0, len(data), 3200))
    assert behind < len(words) / 2
