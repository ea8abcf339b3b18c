"""transcribe on real speech, mostly with a command that makes up words, and its formats by other readers."""

import json
import os
import signal
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pysubs2
import pytest
import soundfile
from praatio import textgrid

from kaldi_plugins.asr.scoring import count_errors
from kaldi_plugins.corpora.an4 import read_an4
from kaldi_plugins.io import read_audio
from kaldi_plugins.io.nist.ctm import read_ctm
from kaldi_plugins.io.nist.timed import read_rttm
from kaldi_plugins.restore import restore_audio
from kaldi_plugins.workflows.recognisers import Recogniser, RecogniserOptions, Word
from kaldi_plugins.workflows.transcribe import (
    TimedWord,
    TranscribeOptions,
    Transcript,
    Turn,
    pipeline,
    transcribe,
    write_transcript,
)
from kaldi_plugins.workflows.transcribe.transcript import Segment

from support import shell

# It logs its calls, fails on a recording called bad, and says each file's checksum.
SCRIPT = """
cut -d ' ' -f 1 "$1" >>calls
if grep -q ^bad "$1"; then echo out of memory >&2; exit 1; fi
while read -r key file; do
  echo "$key 1 0.3 0.4 HELLO 0.9"
  echo "$key 1 0.7 0.1 $(cksum <"$file" | tr -d ' ')"
done <"$1"
"""
FAKE = "--recogniser=command:sh recognise"


@pytest.fixture(scope="module")
def speech(corpora):
    """A woman's utterances and a man's."""
    test = read_an4(corpora / "an4", "test")
    return [
        [(read_audio(u.audio).samples, u.words) for u in test if u.speaker == s] for s in ("fcaw", "mdms2")
    ]


@pytest.fixture(autouse=True)
def _files(speech, workdir, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(workdir / "cache"))
    Path("recognise").write_text(SCRIPT)
    woman, man = (np.concatenate([samples for samples, _ in own[:2]]) / 32768 for own in speech)
    soundfile.write("one.wav", woman, 16000)
    call = np.zeros((len(woman) + len(man), 2))
    call[: len(woman), 0], call[-len(man) - 32000 : -32000, 1] = woman, man
    soundfile.write("call.wav", call, 16000)


class Listener(Recogniser):
    """Keeps what it is given."""

    adapts = True

    def __init__(self, window_seconds=0):
        super().__init__(RecogniserOptions())
        self.heard, self.window_seconds = [], window_seconds

    def recognise(self, utterances, *, times=False):
        self.heard += utterances
        return {each.key: [Word("A"), Word("LONGER")] for each in utterances}


def test_kaldis_sat_system_gives_words_and_speakers(cli, speech, kaldi_root, kaldi_reference):
    turns = [speech[0][:4], speech[1][:5], speech[0][4:7]]
    soundfile.write("talk.flac", np.concatenate([x for turn in turns for x, _ in turn]) / 32768, 16000)
    output = cli("transcribe", f"--recogniser={kaldi_reference}/an4-sat", "--ctm=ctm", "talk.flac")
    assert "assuming Kaldi's usual 13 MFCCs" in output.stderr
    lines = [line.split() for line in output.stdout.splitlines()]
    assert [line[3] for line in lines] == ["speaker1:", "speaker2:", "speaker1:"]
    for line, turn in zip(lines, turns, strict=True):
        errors = count_errors([word for _, words in turn for word in words], line[4:])
        assert errors.errors < 0.3 * errors.words
    assert all(0 < word.confidence <= 1 for word in read_ctm("ctm"))


def test_every_format_tells_a_calls_parties(cli):
    flags = [f"--{name}=out.{name}" for name in ("srt", "vtt", "json", "textgrid", "ctm", "rttm", "text")]
    printed = cli("transcribe", FAKE, "--channel=each", *flags, "call.wav").stdout
    document = json.loads(Path("out.json").read_text())
    assert document["speakers"] == ["speaker1", "speaker2"]
    assert len(printed.splitlines()) == len(document["turns"])
    words = [(turn["channel"], word) for turn in document["turns"] for word in turn["words"]]
    assert words[0][1]["confidence"] == 0.9
    assert [(int(w.channel) - 1, w.start, w.word) for w in read_ctm("out.ctm")] == [
        (channel, word["start"], word["text"]) for channel, word in sorted(words, key=lambda each: each[0])
    ]
    assert [turn.name for turn in read_rttm("out.rttm")] == [turn["speaker"] for turn in document["turns"]]
    assert Path("out.text").read_text().split() == ["call", *(word["text"] for _, word in words)]
    grid = textgrid.openTextgrid("out.textgrid", includeEmptyIntervals=False)
    second = [(word["start"], word["end"], word["text"]) for channel, word in words if channel]
    assert list(map(tuple, grid.getTier("speaker2-words").entries)) == second
    assert second[0][0] > soundfile.info("one.wav").duration - 2
    assert pysubs2.load("out.srt")[0].text.startswith("speaker1: HELLO")
    assert pysubs2.load("out.vtt")[0].start == round(1000 * words[0][1]["start"])
    assert "\n<v speaker2>HELLO" in Path("out.vtt").read_text()
    assert not list(Path("cache").glob("*/transcribe/*"))


def test_subtitles_are_short_and_break_after_sentences():
    text = "It was a <b>bright</b> day --> in April, and the clocks were striking thirteen. " * 6
    words = [TimedWord(word, 0.3 * n, 0.3 * n + 0.3) for n, word in enumerate(text.split())]
    slow = [TimedWord("slow", 40 + 2 * n, 41.5 + 2 * n) for n in range(9)]
    turns = [
        Turn("speaker1", 0, words),
        Turn("speaker2", 0, slow),
        Turn("speaker1", 0, [TimedWord("No.", 60, 60.1)]),
    ]
    for name in "a.srt", "a.vtt":
        write_transcript(name, Transcript("a", 99, turns))
        cues = pysubs2.load(name)
        assert all(1000 <= cue.duration <= 7000 for cue in cues)
        assert all(first.end <= second.start for first, second in pairwise(cues))
        assert all(cue.text.endswith((".", ",", "slow")) for cue in cues)
        assert "<b>" not in Path(name).read_text()
    cues = [cue.plaintext for cue in pysubs2.load("a.srt")]
    assert all(cue.count("\n") <= 1 and max(map(len, cue.splitlines())) <= 42 for cue in cues)
    assert len(" ".join(cues).split()) == len(words) + len(slow) + 1 + len(turns)


def test_words_stay_in_order_within_their_segment():
    wild = [Word("a", -1, 0), Word("b", 0.5, 0.5), Word("c", 0.2, 9), Word("d", 9, 9)]
    (turn,) = Transcript.of("r", 20, [(Segment(10, 11, "s", 0), wild)]).turns
    times = [time for word in turn.words for time in word[1:3]]
    assert times == [10, 10.001, 10.5, 10.501, 10.501, 10.999, 10.999, 11]


def test_python_spreads_words_that_have_no_times():
    transcript = transcribe("one.wav", listener := Listener())
    first, second = transcript.turns[0].words[:2]
    assert not transcript.has_word_times
    assert second.end - first.start == pytest.approx(listener.heard[0].audio.duration, abs=0.002)
    assert second.end - second.start == pytest.approx(3.5 * (first.end - first.start), abs=0.01)


def test_float_audio_over_full_scale_is_turned_down_not_clipped():
    samples = soundfile.read("one.wav")[0]
    soundfile.write("loud.wav", 4 * samples / abs(samples).max(), 16000, "FLOAT")
    transcribe("loud.wav", listener := Listener())
    assert max(abs(each.audio.samples).max() for each in listener.heard) == pytest.approx(32768, rel=0.01)


def test_beamforming_gives_the_recogniser_one_channel():
    samples = soundfile.read("one.wav")[0][:64000]
    noise = np.random.default_rng(0).normal(0, 0.002, (len(samples), 3))
    soundfile.write("array.wav", samples[:, None] + noise, 16000)
    options = TranscribeOptions(restore="gentle", beamform=True)
    start = round(16000 * transcribe("array.wav", listener := Listener(), options).turns[0].start)
    heard = listener.heard[0].audio.samples
    beamformed = restore_audio(32768 * soundfile.read("array.wav")[0], 16000, mode="gentle", beamform=True)
    np.testing.assert_allclose(heard, beamformed[start : start + len(heard)], atol=1)


def test_audio_below_the_recognisers_rate_is_named(caplog):
    (listener := Listener()).rate = 22050
    transcribe("one.wav", listener)
    assert "its rate is 16000 Hz, but the recogniser was trained on 22050 Hz" in caplog.text


def test_segments_are_joined_for_a_window_and_a_long_speaker_is_split(monkeypatch):
    options = TranscribeOptions(max_duration=2, speakers=1)
    transcribe("one.wav", joined := Listener(window_seconds=30), options)
    monkeypatch.setattr(pipeline, "_ADAPTATION_SECONDS", 6)
    transcribe("one.wav", split := Listener(), options)
    assert len(joined.heard) == 1 < len(split.heard)
    assert {each.speaker for each in split.heard} == {"one-speaker1-part1", "one-speaker1-part2"}


def test_restoration_changes_what_is_heard_but_not_the_cuts():
    samples, _ = soundfile.read("one.wav")
    soundfile.write("one.wav", samples + np.random.default_rng(0).normal(0, 0.003, len(samples)), 16000)
    plain, restored = Listener(), Listener()
    assert transcribe("one.wav", plain) == transcribe("one.wav", restored, TranscribeOptions(restore=True))
    before, after = (each.heard[0].audio.samples for each in (plain, restored))
    assert after[:1600].std() < 0.3 * before[:1600].std()
    assert np.corrcoef(before, after)[0, 1] > 0.7


def test_a_failure_costs_only_its_file_and_is_all_that_a_rerun_repeats(cli, capfdbinary):
    Path("in").mkdir()
    for name in "a", "bad", "c":
        os.link("one.wav", f"in/{name}.wav")
    Path("in/broken.wav").write_text("no audio")
    tool = sys.executable, "-m", "kaldi_plugins", "transcribe", FAKE, "--srt=subs", "--ctm=ctm", "in"
    run = shell(*tool, "--nj=2", check=False)
    assert run.returncode == 1
    assert (
        "in/bad.wav: the recogniser 'command:sh recognise' failed with status 1: out of memory" in run.stderr
    )
    assert "2 of 4 files could not be done" in run.stderr
    assert sorted(os.listdir("subs")) == ["a.srt", "c.srt"]
    first = Path("ctm").read_text()
    Path("calls").unlink()
    assert shell(*tool, check=False).stdout == run.stdout
    assert all(key.startswith("bad") for key in Path("calls").read_text().split())
    assert Path("ctm").read_text() == first


def test_a_killed_run_resumes_within_a_recording():
    """Batches are made small, and the recogniser kills its caller at the second."""
    program = """
from kaldi_plugins.cli import main
from kaldi_plugins.workflows.recognisers.command import Command
Command.batch_seconds = 1
raise SystemExit(main())
"""
    Path("recognise").write_text(
        '[ -f armed -a -f calls ] && rm armed && kill -9 "$(cat pid)" && exit\n' + SCRIPT
    )
    tool = sys.executable, "-c", program, "transcribe", FAKE, "--channel=each", "--ctm=ctm", "call.wav"
    Path("armed").touch()
    killed = subprocess.run(["sh", "-c", 'echo $$ >pid; exec "$@"', "-", *tool], capture_output=True)
    assert killed.returncode == -signal.SIGKILL
    assert not Path("ctm").exists()
    Path("calls").unlink()
    resumed = shell(*tool)
    assert "resuming" in resumed.stderr
    assert all("speaker2" in key for key in Path("calls").read_text().split())
    assert shell(*tool, "--nj=2").stdout == resumed.stdout


def test_kept_parts_are_not_taken_for_other_audio():
    transcribe("one.wav", Listener(), work_dir="work")
    transcribe("one.wav", again := Listener(), work_dir="work")
    soundfile.write("one.wav", soundfile.read("one.wav")[0] / 2, 16000)
    transcribe("one.wav", changed := Listener(), work_dir="work")
    assert not again.heard
    assert changed.heard


def test_kept_parts_outlast_a_commands_log_but_not_its_script(cli):
    Path("calls").touch()
    command = "transcribe", "--recogniser=command:sh recognise 2>>calls", "--work-dir=work", "one.wav"
    first, calls = cli(*command).stdout, Path("calls").read_text()
    assert cli(*command).stdout == first
    assert Path("calls").read_text() == calls
    Path("recognise").write_text(SCRIPT.replace("HELLO", "GOODBYE"))
    assert cli(*command).stdout == first.replace("HELLO", "GOODBYE")


def test_a_command_from_a_config_can_be_turned_off(cli):
    Path("conf").write_text(FAKE)
    assert "was not run" in cli.fails("transcribe", "--config=conf", "--allow-commands=false", "one.wav")


def test_silence_and_left_out_segments_are_named(cli):
    soundfile.write("quiet.wav", np.zeros(32000), 16000)
    assert "no speech was found" in cli("transcribe", FAKE, "--textgrid=a.TextGrid", "quiet.wav").stderr
    assert textgrid.openTextgrid("a.TextGrid", includeEmptyIntervals=True).maxTimestamp == 2
    first_only = "--recogniser=command:sed -n '1s/ .*/ HELLO/p'"
    assert "the recogniser left out" in cli("transcribe", first_only, "--channel=each", "call.wav").stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--srt=one.wav", "one.wav"], "is also an input"),
        (["--srt", "call.wav", "one.wav"], "looks like audio"),
        (["--srt=recognise", "one.wav"], "is also an input"),
        (["--srt=a", "--vtt=a", "one.wav"], "two different outputs"),
        (["--ctm=absent/ctm", "one.wav"], "in a folder that exists"),
        (["--json=-", "one.wav", "call.wav"], "give --json=FOLDER"),
        (["--channel=each", "--speakers=3", "call.wav"], "makes 2 speakers"),
        (["--beamform", "call.wav"], "with --restore"),
    ],
)
def test_mistakes_are_refused_before_any_work(arguments, cause, cli):
    assert cause in cli.fails("transcribe", FAKE, *arguments)
    assert not Path("calls").exists()


def test_the_step_gathers_its_jobs_and_names_a_failure(cli):
    cli("install-steps", ".")
    Path("data").mkdir()
    Path("data/wav.scp").write_text("a one.wav\nbad one.wav\nc cat one.wav |\n")
    step = "local/transcribe.sh", "--nj", 2, "--recogniser", "command:sh recognise", "data", "exp"
    failed = shell(*step, check=False)
    assert failed.returncode == 1
    assert "1 of 3 recordings could not be done" in failed.stderr
    assert "out of memory" in failed.stderr
    Path("data/wav.scp").write_text("a one.wav\nc cat one.wav |\n")
    Path("calls").unlink()
    shell(*step)
    assert not Path("calls").exists()
    assert Path("exp/transcript.txt").read_text() == cli("transcribe", FAKE, "data").stdout
    assert sorted(os.listdir("exp")) == [
        "ctm",
        "json",
        "log",
        "rttm",
        "srt",
        "text",
        "textgrid",
        "transcript.txt",
        "vtt",
    ]
    assert sorted(os.listdir("exp/vtt")) == ["a.vtt", "c.vtt"]
