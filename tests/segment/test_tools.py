"""The tools on small synthetic shows. The test show's voices, music and noise are not in training."""

import dataclasses
import itertools
import os

import numpy as np
import pytest
import soundfile

from kaldi_plugins.augment.music import generate_music
from kaldi_plugins.cli.launch import run
from kaldi_plugins.corpora.hub4_data import synthetic_material
from kaldi_plugins.corpora.show_builder import RATE, build_show
from kaldi_plugins.corpora.shows import write_show_dir
from kaldi_plugins.features.resample import resample
from kaldi_plugins.io.audio.wav import wav_bytes
from kaldi_plugins.io.kaldi.segments import read_segments
from kaldi_plugins.io.nist.timed import read_rttm
from kaldi_plugins.io.text import read_map
from kaldi_plugins.segment import Segmenter, SegmenterOptions, SegmentOptions, segment_audio, train_segmenter
from kaldi_plugins.segment.scoring import SegmentationScore, labelled_pieces

from support import shell

QUICK = "--num-gauss=4", "--min-class-frames=500"


@pytest.fixture(scope="module")
def shows():
    materials = synthetic_material("tiny")
    return {
        part: build_show(part, materials[part], seconds, pace=3)
        for part, seconds in [("train", 150), ("test", 90)]
    }


@pytest.fixture(scope="module")
def data(shows, tmp_path_factory):
    root = tmp_path_factory.mktemp("shows")
    for part, show in shows.items():
        write_show_dir(root / part, [show])
    arguments = f"scp:{root}/train/wav.scp", f"{root}/train/labels", f"{root}/model"
    assert run(["train-segmenter", *QUICK, "--num-classes=4", *arguments]) == 0
    return root


def write_audio(samples, rate=RATE):
    with open("a.wav", "wb") as stream:
        stream.write(wav_bytes(samples, rate))
    with open("wav.scp", "w") as stream:
        stream.write("a a.wav\n")
    return "scp:wav.scp"


def metrics(show, model, gain):
    score, found = SegmentationScore(), segment_audio(np.rint(gain * show.audio.samples), RATE, model)
    score.add(labelled_pieces(show.labels, model), found)
    return score.metrics()


def test_training_in_jobs_gives_the_model_of_one_process(cli, data, workdir):
    cli("install-steps", ".")
    shell("local/train_segmenter.sh", "--nj", 2, *QUICK, "--num-classes=4", data / "train", "exp/model")
    assert (workdir / "exp/log/train-segmenter.gather.2.log").exists()
    assert (workdir / "exp/model").read_bytes() == (data / "model").read_bytes()


def test_a_recording_that_breaks_half_way_is_fatal_unless_permitted(cli, shows, workdir):
    samples = shows["test"].audio.samples[: 20 * RATE]
    write_audio(samples)
    soundfile.write("b.flac", samples / 32768, RATE)
    os.truncate("b.flac", os.path.getsize("b.flac") // 2)
    (workdir / "wav.scp").write_text("b b.flac\na a.wav\n")
    assert "b: it is" in cli.fails("segment-audio", "scp:wav.scp", "segments")
    assert "Done 1 utterances, skipped 1." in cli("segment-audio", "scp,p:wav.scp", "segments").stderr
    assert {segment.recording for segment in read_segments("segments")} == {"a"}


def test_training_passes_over_unreadable_recordings_if_permitted(cli, shows, workdir):
    samples = shows["train"].audio.samples[: 9 * RATE]
    write_audio(samples)
    soundfile.write("b.flac", samples / 32768, RATE)
    os.truncate("b.flac", os.path.getsize("b.flac") // 2)
    (workdir / "all.scp").write_text("b b.flac\nc missing.wav\na a.wav\n")
    (workdir / "labels").write_text("a 0 9 M clear -\n")
    cli("train-segmenter", *QUICK, "scp:wav.scp", "labels", "alone")
    (workdir / "labels").write_text("a 0 9 M clear -\nb 0 9 F clear -\nc 0 9 F clear -\n")
    cli.fails("train-segmenter", *QUICK, "scp:all.scp", "labels", "model")
    assert cli("train-segmenter", *QUICK, "scp,p:all.scp", "labels", "model").stderr.count("skipped") == 2
    assert (workdir / "model").read_bytes() == (workdir / "alone").read_bytes()


@pytest.mark.parametrize("with_model", [False, True])
def test_the_shortest_piece_holds_for_the_older_methods(shows, data, with_model):
    model = Segmenter.load(data / "model") if with_model else None

    def lengths(**options):
        pieces = segment_audio(shows["test"].audio.samples, RATE, model, SegmentOptions(**options))
        assert all(a.end == b.start for a, b in itertools.pairwise(pieces))
        return [round(piece.end - piece.start, 2) for piece in pieces if piece.is_speech]

    assert min(lengths(max_duration=10)) < 5
    assert all(5 <= length <= 10 for length in lengths(min_duration=5, max_duration=10))


def test_a_show_is_cut_classed_plotted_and_scored(cli, data, workdir):
    model, audio = f"--model={data}/model", f"scp:{data}/test/wav.scp"
    outputs = "--utt2class=utt2class", "--rttm=rttm", "--plot=plot.svg"
    cli("segment-audio", model, "--max-duration=6", *outputs, audio, "segments")
    segments, classes = read_segments("segments"), read_map("utt2class")
    assert [segment.key for segment in segments] == sorted(classes)
    assert max(segment.end - segment.start for segment in segments) <= 6 + 1e-9
    turns = read_rttm("rttm")
    assert [(t.start, t.end, t.name) for t in turns if not t.non_speech] == [
        (s.start, s.end, classes[s.key]) for s in segments
    ]
    assert "music" in {turn.non_speech for turn in turns}
    assert "<svg" in (workdir / "plot.svg").read_text()

    lines = cli("score-segmentation", model, data / "test/labels", "rttm").stdout.splitlines()
    scores = {name: float(value) for name, value in (line.split() for line in lines if line[0] != "#")}
    assert scores["kinds-correct"] > 95
    assert scores["speech-correct"] > 95

    cli("classify-audio", "--segments=segments", data / "model", audio, "classified")
    cli("label-segments", data / "model", data / "test/labels", "segments", "labelled")
    for name in "classified", "labelled":
        assert np.mean([classes[key] == value for key, value in read_map(name).items()]) > 0.75


@pytest.mark.parametrize("gain", [0.07, 2])
def test_a_model_carries_over_to_other_voices_music_and_levels(shows, data, gain):
    assert metrics(shows["test"], Segmenter.load(data / "model"), gain)["kinds-correct"] > 95


def test_without_a_model_music_goes_and_speech_stays(cli, data, workdir):
    cli("segment-audio", "--model=none", "--rttm=rttm", f"scp:{data}/test/wav.scp", "segments")
    lines = cli("score-segmentation", data / "test/labels", "rttm").stdout.splitlines()
    scores = dict(line.split() for line in lines if line[0] != "#")
    assert float(scores["speech-correct"]) > 95
    assert float(scores["missed"]) < 50
    assert "frames-correct" not in scores


@pytest.mark.parametrize("model", ["none", "{}/model", "shipped"])
@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: np.zeros(5 * RATE), "all silence"),
        (lambda: np.zeros(300), "all silence"),
        (lambda: np.random.default_rng(0).normal(0, 20, 5 * RATE), "it is all"),
        (lambda: generate_music("unheard", RATE, seconds=8), "all music"),
        (lambda: np.ones(100), "under a frame"),
        (lambda: np.zeros(0), "under a frame"),
    ],
)
def test_no_speech_gives_an_empty_result_and_a_warning(cli, data, workdir, model, make, reason):
    flags = [f"--model={model.format(data)}"]
    output = cli("segment-audio", *flags, "--utt2class=utt2class", write_audio(make()), "segments")
    assert "WARNING (segment-audio): a: no speech" in output.stderr
    assert reason in output.stderr
    assert (workdir / "segments").read_text() == (workdir / "utt2class").read_text() == ""


@pytest.mark.parametrize("with_model", [False, True])
def test_a_long_pause_is_left_out_without_crumbs(shows, data, with_model):
    show = shows["test"]
    label = next(label for label in show.labels if label.sex != "-" and not label.background)
    speech = show.audio.samples[int(label.start * RATE) : int(label.end * RATE)]
    model = Segmenter.load(data / "model") if with_model else None
    pieces = segment_audio(np.concatenate([speech, np.zeros(6 * RATE), speech]), RATE, model)
    (pause,) = [piece for piece in pieces if not piece.is_speech]
    assert (pause.start, pause.end) == pytest.approx((len(speech) / RATE, len(speech) / RATE + 6), abs=0.7)
    assert min(piece.end - piece.start for piece in pieces) > 0.5


def test_merged_classes_are_not_cut_apart_but_still_named(shows, data):
    model, samples = Segmenter.load(data / "model"), shows["test"].audio.samples
    speech = [sound.name for sound in model.classes if sound.is_speech]
    apart = segment_audio(samples, RATE, model, SegmentOptions(merge="none", max_duration=1000))
    merged = dataclasses.replace(model, merged="+".join(speech))
    whole = segment_audio(samples, RATE, merged, SegmentOptions(max_duration=1000))
    assert len(whole) < len(apart)
    assert all(not (a.is_speech and b.is_speech) for a, b in itertools.pairwise(whole))
    cut = segment_audio(samples, RATE, merged, SegmentOptions(max_duration=5))
    assert len({piece.name for piece in cut if piece.is_speech}) > 1


@pytest.mark.parametrize("features", ["mel", "stacked", "deltas"])
def test_the_variants_of_the_thesis_train_at_8_khz_on_some_classes(shows, features):
    show = shows["train"]
    samples = resample(show.audio.samples, RATE, 8000)
    labels = [label for label in show.labels if label.channel == "clear" and "noise" not in label.background]
    options = SegmenterOptions(
        sample_frequency=8000, features=features, classes="manual", num_gauss=4, augment=0
    )
    model = train_segmenter([(samples, 8000, labels)], options)
    assert model.names == ["H1", "H3", "H4"]
    score = SegmentationScore()
    score.add(labelled_pieces(labels, model), segment_audio(samples, 8000, model))
    assert score.metrics()["frames-correct"] > 80


def test_the_same_input_gives_the_same_model(cli, data, workdir):
    (workdir / "labels").write_text("train 0 5 M clear -\ntrain 5 9 F clear music\n")
    for name in "first", "second":
        output = cli("train-segmenter", *QUICK, f"scp:{data}/train/wav.scp", "labels", name)
    assert "A1, 9 s: M clear -; F clear music" in output.stdout
    assert (workdir / "first").read_bytes() == (workdir / "second").read_bytes()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("train 4 9 M clear -", "labels:2: it starts at 4 s, and so overlaps labels:1"),
        ("train 9 7 M clear -", "labels:2: 9 to 7 s is no stretch"),
        ("train 5 7 X clear -", "labels:2: 'X' is not a known sex"),
        ("train 5 7 M radio -", "labels:2: 'radio' is not a known channel"),
        ("train 5 7 M clear music,rain", "labels:2: 'rain' is not a known background"),
        ("train 5 7,5 M clear -", "labels:2: '7,5' is not a number"),
        ("train 5 7 M clear", "labels:2: expected"),
        ("train 5 7000 M clear -", "labels:2: it ends at 7000 s, but train lasts"),
        ("other 5 7 M clear -", "labels:2: the recording 'other' is not in"),
    ],
)
def test_a_bad_label_is_named_by_its_line(cli, data, workdir, line, message):
    (workdir / "labels").write_text(f"train 0 5 M clear -\n{line}\n")
    assert message in cli.fails("train-segmenter", f"scp:{data}/train/wav.scp", "labels", "model")
    assert not (workdir / "model").exists()


def test_another_sample_rate_needs_leave(cli, shows, data, workdir):
    audio = write_audio(resample(shows["test"].audio.samples[: 20 * RATE], RATE, 22050), 22050)
    model = f"--model={data}/model"
    assert "trained with --sample-frequency=16000" in cli.fails("segment-audio", model, audio, "-")
    assert cli("segment-audio", model, "--allow-downsample", audio, "-").stdout.startswith("a-")


def test_bad_merges_and_damaged_models_are_refused(cli, data, workdir):
    audio, model = f"scp:{data}/test/wav.scp", Segmenter.load(data / "model")
    assert "names 'A7'" in cli.fails("segment-audio", f"--model={data}/model", "--merge=A2+A7", audio, "-")
    assert "only some" in cli.fails("segment-audio", f"--model={data}/model", "--merge=A1+A2", audio, "-")
    dataclasses.replace(model, lda=model.lda[:, :5]).save("damaged")
    assert "damaged: the model's arrays" in cli.fails("segment-audio", "--model=damaged", audio, "-")
