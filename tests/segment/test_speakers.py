"""Diarisation from the outside: Python, the tool's outputs, calls, and a user's own model."""

import csv
import json
import pickle
import sys
from itertools import pairwise
from pathlib import Path

import kaldi_native_fbank as knf
import numpy as np
import pytest
import soundfile
from praatio import textgrid

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.nist.timed import read_rttm
from kaldi_plugins.io.text import read_map
from kaldi_plugins.segment import Piece, SegmentOptions, score_diarisation, segment_audio, segment_file
from kaldi_plugins.segment.speakers.external import OnnxEmbedder

from support import shell

RATE = 16000
TURNS = [(6, 14, "woman"), (14, 22, "man"), (28, 36, "woman")]
STEP = Path(__file__).parents[2] / "local/segment_data.sh"


def turns_of(pieces):
    return [(piece.start, piece.end, piece.speaker) for piece in pieces if piece.is_speech]


def speakers_of(pieces):
    return {piece.speaker for piece in pieces if piece.is_speech}


@pytest.fixture
def call(readers, workdir):
    """A woman until 8 s, a man from 7. Each leaks into the other's channel, 25 dB down and 50 ms late."""
    silence = np.zeros(7 * RATE)
    sides = np.column_stack([np.append(readers[0], silence), np.append(silence, readers[1])])
    sides += 0.056 * np.roll(sides[:, ::-1], RATE // 20, axis=0) + np.random.default_rng(0).normal(
        0, 3, sides.shape
    )
    soundfile.write("call.wav", sides / 32768, RATE)
    return "call.wav"


def test_a_piece_with_a_speaker_still_unpacks_as_four():
    piece = Piece(0, 1, "speech", "wideband", "speaker1")
    assert tuple(piece) == (0, 1, "speech", "wideband") == Piece(*piece)
    assert piece != Piece(*piece)
    assert pickle.loads(pickle.dumps(piece)) == piece
    assert piece._replace(end=2).speaker == "speaker1"


@pytest.mark.parametrize("model", ["shipped", None])
def test_a_speaker_is_known_again_after_a_break(show, model):
    pieces = segment_audio(show, RATE, model, SegmentOptions(max_duration=5), speakers="auto")
    assert speakers_of(pieces) == {"speaker1", "speaker2"}
    assert score_diarisation(TURNS, turns_of(pieces), collar=0.5).confusion == 0
    assert all(a.end == b.start for a, b in pairwise(pieces))
    assert all(p.end - p.start <= 5.001 if p.is_speech else p.speaker is None for p in pieces)


@pytest.mark.parametrize(("asked", "found"), [(1, 1), (3, 3), ("3-5", 3), ("1-4", 2)])
def test_the_number_of_speakers_may_be_given(show, asked, found):
    assert (
        len(speakers_of(segment_audio(show[6 * RATE : 22 * RATE], RATE, "shipped", speakers=asked))) == found
    )


@pytest.mark.parametrize("seconds", [0, 0.01, 0.7, 3, 8])
def test_one_speaker_comes_out_as_one(readers, seconds):
    pieces = segment_audio(readers[1][: round(seconds * RATE)], RATE, "shipped", speakers="auto")
    assert speakers_of(pieces) == ({"speaker1"} if seconds > 0.5 else set())


@pytest.mark.parametrize("speakers", [0, "two", "3-2", "2-", 2.5, True])
def test_a_bad_number_of_speakers_is_refused(speakers):
    with pytest.raises(InputError, match="give auto, a number"):
        SegmentOptions(speakers=speakers)


def test_every_output_names_the_speakers(cli, show_file):
    names = (
        "rttm",
        "csv",
        "json",
        "audacity",
        "textgrid",
        "srt",
        "segments",
        "utt2spk",
        "data-dir",
        "audio-dir",
    )
    table = cli("segment-audio", "--speakers=auto", *(f"--{name}={name}" for name in names), show_file).stdout
    grid = textgrid.openTextgrid("textgrid", includeEmptyIntervals=False)
    named = [
        [turn.name for turn in read_rttm("rttm") if not turn.non_speech],
        [row["speaker"] for row in csv.DictReader(Path("csv").read_text().splitlines()) if row["speaker"]],
        [row["speaker"] for row in json.loads(Path("json").read_text()) if row["speech"]],
        [entry.label for entry in grid.getTier("speaker").entries],
        *(
            [w for w in text.split() if "speaker" in w]
            for text in (table, *(Path(n).read_text() for n in ("audacity", "srt")))
        ),
    ]
    assert named == len(named) * [["speaker1", "speaker2", "speaker1"]]
    utt2spk = read_map("data-dir/utt2spk")
    assert list(utt2spk.values()) == ["show-speaker1", "show-speaker1", "show-speaker2"]
    assert utt2spk == read_map("utt2spk")
    assert (
        list(utt2spk)
        == list(read_map("segments"))
        == sorted(path.stem for path in Path("audio-dir").iterdir())
    )
    assert "needs the whole recording" in cli.fails("segment-audio", "--speakers=2", "--stream", show_file)


def test_each_channel_is_a_speaker_without_the_echo_of_the_other(cli, call):
    pieces = segment_file(call, channel="each")
    assert [(p.speaker, p.channel) for p in pieces if p.is_speech] == [("speaker1", 0), ("speaker2", 1)]
    assert [time for turn in turns_of(pieces) for time in turn[:2]] == pytest.approx([0, 8, 7, 15], abs=0.8)
    assert segment_file(call, channel="each", speakers=2) == pieces
    assert speakers_of(segment_file(call, channel="each", speakers="auto")) == {"speaker1", "speaker2"}
    assert "makes 2 speakers" in cli.fails("segment-audio", "--channel=each", "--speakers=3", call)
    cli("segment-audio", "--channel=each", "--textgrid=grid", "--segments=segments", call)
    assert len(textgrid.openTextgrid("grid", includeEmptyIntervals=True).tiers) == 4
    assert [value.split()[3] for value in read_map("segments").values()] == ["0", "1"]


def test_the_step_makes_a_call_a_directory_that_kaldi_takes(call, kaldi_root):
    Path("calls").mkdir()
    Path("calls/wav.scp").write_text(f"x {Path(call).absolute()}\n")
    shell(STEP, "--nj", 1, "--channel", "each", "calls", "cut")
    assert read_map("cut/reco2file_and_channel") == {"x-A": "x A", "x-B": "x B"}
    assert list(read_map("cut/spk2utt")) == ["x-speaker1", "x-speaker2"]
    assert "--channel=1" in read_map("cut/wav.scp")["x-B"]
    Path("utils").symlink_to(kaldi_root / "egs/wsj/s5/utils")
    shell("utils/validate_data_dir.sh", "--no-feats", "cut")


def onnx_model(path, shape):
    """The first of its filter bank's frames, from a model in the form of WeSpeaker's."""
    onnx = pytest.importorskip("onnx")
    pytest.importorskip("onnxruntime")
    graph = f"""
        <ir_version: 8, opset_import: ["": 13]>
        embedding (float[{shape}] feats) => (embs) {{
            first = Constant<value = int64 {{0}}>()
            embs = Gather<axis = 1>(feats, first)
        }}"""
    onnx.save(onnx.parser.parse_model(graph), path)


@pytest.mark.parametrize("shape", ["B, T, 80", "4, 200, 80"])
def test_a_users_model_gets_kaldis_filter_bank_less_its_mean(readers, workdir, shape):
    onnx_model("own.onnx", shape)
    samples, options = readers[0][:RATE], knf.FbankOptions()
    options.frame_opts.dither, options.frame_opts.window_type, options.mel_opts.num_bins = 0, "hamming", 80
    fbank = knf.OnlineFbank(options)
    fbank.accept_waveform(RATE, samples.tolist())
    expected = np.array([fbank.get_frame(index) for index in range(fbank.num_frames_ready)])
    np.testing.assert_allclose(
        OnnxEmbedder("own.onnx")(samples), expected[0] - expected.mean(axis=0), atol=0.01
    )


def test_a_users_model_is_what_tells_the_speakers_apart(cli, readers, workdir, monkeypatch):
    """This one goes by the level, so it finds two speakers in one."""
    onnx_model("own.onnx", "B, T, 80")
    loud = readers[1] / readers[1].std() * 3000
    soundfile.write("one.wav", np.append(loud, loud / 30) / 32768, RATE)
    monkeypatch.setattr(OnnxEmbedder, "__call__", lambda _, samples: np.eye(192)[int(samples.std() > 300)])
    cli("segment-audio", "--speaker-model=own.onnx", "--rttm=rttm", "one.wav")
    turns = [(turn.start, turn.end, turn.name) for turn in read_rttm("rttm") if not turn.non_speech]
    assert score_diarisation([(0, 8, "loud"), (8, 16, "soft")], turns, collar=1).der == 0


def test_a_bad_model_gets_one_line(cli, show_file, monkeypatch):
    onnx_model("samples.onnx", "B, T")
    for name, problem in ("samples.onnx", "its input is"), (show_file, "as ONNX"), ("absent", "no file"):
        assert problem in cli.fails("segment-audio", f"--speaker-model={name}", show_file)
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    assert "kaldi-plugins[onnx]" in cli.fails("segment-audio", "--speaker-model=samples.onnx", show_file)
