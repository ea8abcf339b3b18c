"""segment-audio on plain files, and its formats as other programs read them."""

import csv
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from kaldi_plugins.errors import InputError
from kaldi_plugins.io import read_audio
from kaldi_plugins.io.kaldi.segments import read_segments, read_waveforms
from kaldi_plugins.io.nist.timed import read_rttm
from kaldi_plugins.io.text import read_map
from kaldi_plugins.segment import Piece, segment_file, write_timeline

from support import shell

RATE = 16000


@pytest.fixture
def pieces(show_file):
    return segment_file(show_file)


def speech_of(pieces):
    return [piece for piece in pieces if piece.is_speech]


def test_every_format_holds_the_timeline(cli, pieces):
    names = "segments", "rttm", "csv", "json", "audacity"
    printed = cli("segment-audio", *(f"--{name}={name}" for name in names), "show.wav").stdout
    timeline = [piece[:3] for piece in pieces]
    assert [(float(a), float(b), c) for _, a, b, c in map(str.split, printed.splitlines())] == timeline
    assert [(s.recording, s.start, s.end) for s in read_segments("segments")] == [
        ("show", piece.start, piece.end) for piece in speech_of(pieces)
    ]
    assert [(turn.start, turn.end, turn.name) for turn in read_rttm("rttm")] == timeline
    for rows in csv.DictReader(Path("csv").read_text().splitlines()), json.loads(Path("json").read_text()):
        assert [Piece(float(r["start"]), float(r["end"]), r["class"], r["kind"]) for r in rows] == pieces
    labels = [line.split("\t") for line in Path("audacity").read_text().splitlines()]
    assert [(float(start), float(end), name) for start, end, name in labels] == timeline
    assert cli("segment-audio", "--format=csv", "show.wav").stdout == Path("csv").read_text()
    assert cli("segment-audio", "--json=-", "show.wav").stdout == Path("json").read_text()


def test_praatio_and_pysubs2_read_ours(workdir):
    textgrid, pysubs2 = pytest.importorskip("praatio.textgrid"), pytest.importorskip("pysubs2")
    pieces = [Piece(0.0, 59.96, "music", "music"), Piece(59.96, 3723.004, 'a "b"', "wideband")]
    write_timeline("a.TextGrid", pieces, "textgrid")
    write_timeline("a.srt", pieces, "srt")
    entries = textgrid.openTextgrid("a.TextGrid", includeEmptyIntervals=True).getTier("class").entries
    assert [tuple(entry) for entry in entries] == [piece[:3] for piece in pieces]
    assert [(cue.start, cue.end, cue.text) for cue in pysubs2.load("a.srt")] == [(59960, 3723004, 'a "b"')]
    with pytest.raises(InputError, match="no format 'eaf'"):
        write_timeline("a.eaf", pieces, "eaf")


def test_the_step_keeps_the_references_and_nist_takes_its_rttm(cli, show_file, workdir):
    if not shutil.which("sctk"):
        pytest.skip("needs Debian's sctk")
    cli("install-steps", ".")
    os.mkdir("data")
    files = {"wav.scp": "a show.wav\nb show.wav\n", "stm": "a 1 x 0 9 HELLO\n", "glm": ";; rules\n"}
    for name, text in files.items():
        Path("data", name).write_text(text)
    shell("local/segment_data.sh", "--nj", 1, "data", "out")
    assert {name: Path("out", name).read_text() for name in files} == files
    assert "ERROR" not in shell("sctk", "rttmValidator", "-u", "-f", "-i", "out/rttm").stdout


def test_the_cut_audio_is_the_speech(cli, show, pieces):
    cli("segment-audio", "--audio-dir=cut", "--speech-audio=speech.flac", "show.wav")
    expected = [show[round(piece.start * RATE) : round(piece.end * RATE)] for piece in speech_of(pieces)]
    for path, samples in zip(sorted(Path("cut").iterdir()), expected, strict=True):
        np.testing.assert_array_equal(read_audio(path).samples, samples)
    np.testing.assert_array_equal(read_audio("speech.flac").samples, np.concatenate(expected))


def test_a_data_directory_leads_to_the_audio(cli, show, show_file):
    soundfile.write("it's two.flac", np.column_stack([show, show])[: 12 * RATE] / 32768, RATE)
    cli("segment-audio", "--data-dir=data", show_file, "it's two.flac")
    assert read_map("data/wav.scp")["show"] == os.path.abspath(show_file)
    segments = {segment.key: segment for segment in read_segments("data/segments")}
    assert {segment.recording for segment in segments.values()} == {"show", "it's_two"}
    assert list(segments) == list(read_map("data/spk2utt")) == list(read_map("data/utt2class"))
    for key, audio in read_waveforms("scp:data/wav.scp", segments="data/segments"):
        start = round(segments[key].start * RATE)
        np.testing.assert_array_equal(audio.samples[:RATE], show[start : start + RATE])
    assert "is the source" in cli.fails("segment-audio", "--data-dir=data", "scp:data/wav.scp")


@pytest.mark.parametrize("inputs", [("show.wav", "short.wav"), ("scp,p:wav.scp",)])
def test_workers_write_what_one_process_does(cli, show, show_file, inputs):
    soundfile.write("short.wav", show[: 12 * RATE] / 32768, RATE)
    Path("wav.scp").write_text("gone gone.wav\nshort cat short.wav |\nshow show.wav\n")
    written = []
    for nj in 1, 2:
        printed = cli("segment-audio", f"--nj={nj}", f"--audio-dir={nj}", f"--data-dir={nj}", *inputs).stdout
        written.append({path.name: path.read_bytes() for path in Path(str(nj)).iterdir()} | {"": printed})
    assert written[0] == written[1]
    assert set(read_map("2/wav.scp")) == {"short", "show"}
    assert "holds one recording" in cli.fails("segment-audio", "--nj=2", "--speech-audio=all.wav", *inputs)


@pytest.mark.parametrize("nj", ["--nj=1", "--nj=2"])
def test_bad_files_get_a_line_each_and_the_others_are_done(show_file, nj):
    Path("empty.wav").touch()
    Path("text.mp3").write_text("not audio at all\n" * 50)
    soundfile.write("silent.wav", np.zeros(RATE), RATE)
    bad = "empty.wav", "text.mp3", "missing.m4a", "silent.wav"
    result = shell("kaldi-plugins", "segment-audio", nj, "--srt=srt", *bad, show_file, check=False)
    assert result.returncode == 1
    assert [sum(name in line for line in result.stderr.splitlines()) for name in bad] == [1] * 4
    assert {line.split()[0] for line in result.stdout.splitlines()} == {"silent", "show"}
    assert sorted(os.listdir("srt")) == ["show.srt", "silent.srt"]


def test_namesakes_in_two_folders_are_told_apart(cli, readers, workdir):
    for folder, samples in zip("ab", readers, strict=True):
        os.mkdir(folder)
        soundfile.write(f"{folder}/take.wav", samples[:RATE] / 32768, RATE)
    lines = cli("segment-audio", "a/take.wav", "b").stdout.splitlines()
    assert {line.split()[0] for line in lines} == {"a-take.wav", "b-take.wav"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--json show.wav other.wav", "'show.wav' looks like audio"),
        ("--speech-audio=./show.wav show.wav", "is also an input"),
        ("--speech-audio=out.wav show.wav other.wav", "holds one recording"),
        ("--format=srt show.wav other.wav", "give --srt=FOLDER"),
        ("--csv=- --json=- show.wav", "only one output can go to stdout"),
        ("wav.scp segments", "did you mean 'scp:wav.scp'"),
        ("scp:wav.scp a b", "one segments file at most"),
        ("--channel=1 show.wav", "show.wav: channel 1"),
        ("--stream --model=none -", "only the shipped kind"),
        ("--stream --csv=csv -", "see --format"),
        ("--stream --format=textgrid -", "cannot be written live"),
    ],
)
def test_a_mistaken_call_is_refused(cli, workdir, arguments, message):
    soundfile.write("show.wav", np.zeros(RATE), RATE)
    before = Path("show.wav").read_bytes()
    assert message in cli.fails("segment-audio", *arguments.split())
    assert (os.listdir(), Path("show.wav").read_bytes()) == (["show.wav"], before)


def test_a_flag_of_another_method_is_pointed_out(cli, show_file):
    assert "--bic-penalty has no effect" in cli("segment-audio", "--bic-penalty=3", show_file).stderr


def test_the_shipped_classes_are_scored_and_given_to_segments(cli, show_file):
    labels = [
        "0 6 - clear music",
        "6 22 F clear -",
        "22 28 - clear noise",
        "28 36 F clear -",
        "36 40 - clear -",
    ]
    Path("labels").write_text("".join(f"show {label}\n" for label in labels))
    Path("wav.scp").write_text("show show.wav\n")
    cli("segment-audio", "--rttm=rttm", "--utt2class=found", "scp:wav.scp", "segments")
    lines = cli("score-segmentation", "--model=shipped", "labels", "rttm").stdout.splitlines()
    assert float(dict(line.split() for line in lines if line[0] != "#")["frames-correct"]) > 93
    cli("classify-audio", "--segments=segments", "shipped", "scp:wav.scp", "classified")
    cli("label-segments", "shipped", "labels", "segments", "labelled")
    assert read_map("found") == read_map("classified") == read_map("labelled")
