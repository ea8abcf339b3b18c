"""`compare` with a toy recogniser, whose words are tones and which errs by what it hears."""

import inspect
import re
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import soundfile

from kaldi_plugins.asr.text_normalisation import suitable_normalisation
from kaldi_plugins.augment import AugmentOptions, augment_data
from kaldi_plugins.io import read_waveforms
from kaldi_plugins.io.text import read_map, write_map
from kaldi_plugins.workflows.compare import CompareOptions, compare, comparison
from kaldi_plugins.workflows.compare.systems import read_systems
from kaldi_plugins.workflows.recognisers import Recogniser, RecogniserError, Word

from support import read_results, shell

ROOT = Path(__file__).parents[2]
RATE, WORD = 8000, 400
WORDS = ["hum", "north", "east", "south", "west"]  # at 100 Hz, 500 Hz, 1000 Hz...
HERTZ = np.array([100, 500, 1000, 1500, 2000])
STAGE = '''import numpy as np
from kaldi_plugins.stage import stage

@stage("{name}", takes="audio", all_channels={all_channels})
def run(samples, rate):
    """A test."""
    {body}
'''
NO_HUM = "return samples - np.resize(np.loadtxt('hum.txt'), len(samples))"


def write_stage(name, body, all_channels=False):
    Path(f"{name}.py").write_text(STAGE.format(name=name, body=body, all_channels=all_channels))


def hear(samples):
    spectra = np.abs(np.fft.rfft(samples[: len(samples) // WORD * WORD].reshape(-1, WORD)))
    return [WORDS[index] for index in spectra[:, HERTZ * WORD // RATE].argmax(axis=1)]


class Toy(Recogniser):
    batch_seconds = 2.0

    def recognise(self, utterances, *, times=False):
        Toy.heard += utterances
        return Toy.spoil({each.key: list(map(Word, hear(each.audio.samples))) for each in utterances})


@pytest.fixture
def tones(workdir):
    """Six speakers in a hum that drowns about half of their words. The stage `clean` removes it."""
    random, time = np.random.default_rng(0), np.arange(WORD) / RATE
    np.savetxt("hum.txt", hum := 3000 * np.sin(2 * np.pi * HERTZ[0] * time))
    Path("data").mkdir()
    text = {}
    for key in (f"s{speaker}-{take}" for speaker in range(6) for take in "ab"):
        said, levels = random.integers(1, 5, 20), random.uniform(1000, 5000, (20, 1))
        samples = levels * np.sin(2 * np.pi * HERTZ[said, None] * time) + hum
        soundfile.write(f"data/{key}.wav", samples.ravel().astype(np.int16), RATE)
        text[key] = " ".join(WORDS[index] for index in said)
    write_map("data/text", text)
    write_map("data/wav.scp", {key: f"data/{key}.wav" for key in text})
    write_map("data/utt2spk", {key: key[:2] for key in text})
    write_stage("clean", NO_HUM)
    write_stage("idle", "return samples * 0.9")
    return text


@pytest.fixture
def data(tones, monkeypatch):
    """The same, with the toy as recogniser, in this process."""
    monkeypatch.setattr(comparison, "open_recogniser", Toy)
    monkeypatch.setattr(comparison, "write_report", lambda *arguments: "")  # a plot takes a second
    Toy.heard, Toy.spoil = [], lambda found: found
    return tones


def run(stages, folder="data", **options):
    Toy.heard = []
    return compare(folder, "out", CompareOptions(recogniser="toy", stages=stages, **options))


def test_a_real_gain_is_recommended_and_an_idle_stage_is_not(data):
    result = run("idle.py, clean.py")
    wrong = [
        heard != said
        for key, words in data.items()
        for heard, said in zip(hear(soundfile.read(f"data/{key}.wav")[0]), words.split(), strict=True)
    ]
    wer = 100 * np.mean(wrong)
    assert 30 < wer < 70
    assert [result.wer[name, "original"] for name in ("none", "idle", "clean")] == pytest.approx(
        [wer, wer, 0]
    )
    change, low, high = result.changes["clean", "original"]
    assert low < change == pytest.approx(-wer)
    assert change < high < 0
    assert result.sentence.startswith(
        f"Use clean, which lowers the WER from {wer:.1f}% to 0.0%, beyond chance over 6 sp"
    )
    assert result.sentence.endswith("local/apply_stage.sh clean.py data data_clean")
    assert run("idle.py").sentence == "Nothing helps beyond chance over 6 speakers, so add no stage."


def test_stages_that_only_stir_the_errors_are_seldom_recommended(data):
    """The whole tool, where tests/report/test_changes.py simulates many more trials of the rule alone."""
    random = np.random.default_rng(0)
    Toy.spoil = lambda found: {
        key: [w for w in words if random.random() < 0.7] for key, words in found.items()
    }
    stages = ",".join(f"idle{index}=idle.py" for index in range(5))
    best = []
    for _ in range(20):
        shutil.rmtree("out", ignore_errors=True)
        result = run(stages)
        assert len(set(result.wer.values())) > 2
        best.append(result.best)
    assert sum(map(bool, best)) <= 1


def test_only_what_changed_is_decoded_again(data):
    def decoded(stages, **options):
        result = run(stages, **options)
        return len(Toy.heard), result.best

    assert decoded("idle.py") == (24, None)
    assert decoded("idle.py,clean.py") == (12, "clean")
    Path("clean.py").write_text(Path("clean.py").read_text() + "# The audio is as before.\n")
    assert decoded("idle.py,clean.py") == (0, "clean")
    np.savetxt("hum.txt", np.zeros(WORD))  # the plug-in's model
    assert decoded("idle.py,clean.py") == (12, None)
    soundfile.write("data/s0-a.wav", soundfile.read("data/s0-b.wav")[0], RATE)
    assert decoded("idle.py") == (2 * 2, None)  # its batch
    assert decoded("", noise="white", snrs="10") == (12, None)
    assert decoded("", noise="white,pink", snrs="10,0") == (36, None)
    assert decoded("", noise="white", snrs="10", seed=1) == (12, None)


def test_a_new_model_is_seen_and_a_growing_log_is_none(data, monkeypatch):
    def log(found):
        Path("log").write_text("." * len(Toy.heard))
        return found

    monkeypatch.setattr(Toy, "files", lambda _self: filter(Path.exists, [Path("model"), Path("log")]))
    Toy.spoil, counts = log, []
    for model in "old", None, "newer":
        if model:
            Path("model").write_text(model)
        run("")
        counts.append(len(Toy.heard))
    assert counts == [12, 0, 12]


def test_an_interrupted_run_goes_on_where_it_was(data):
    def interrupt(found):
        if len(Toy.heard) > 16:
            raise KeyboardInterrupt
        return found

    Toy.spoil = interrupt
    with pytest.raises(KeyboardInterrupt):
        run("clean.py")
    Toy.spoil = lambda found: found
    assert run("clean.py").best == "clean"
    assert len(Toy.heard) == 24 - 16


def fail(_found):
    raise RecogniserError("the recogniser 'toy' failed")


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (fail, "the recogniser 'toy' failed"),
        (lambda found: {key: [] for key in found}, "printed no word for any"),
        (lambda found: {key: found[key] for key in found if key != "s1-a"}, "left out 's1-a'"),
    ],
)
def test_a_fault_of_the_recogniser_is_named_and_is_no_gain(data, spoil, fault):
    def babble_and_then_spoil(found):
        return spoil(found) if len(Toy.heard) > 12 else {key: 3 * words for key, words in found.items()}

    Toy.spoil = babble_and_then_spoil
    result = run("clean.py")
    assert result.wer["none", "original"] > 200
    assert fault in result.faults["clean", "original"]
    assert (result.best, result.changes) == (None, {})


def test_what_the_baseline_left_out_or_a_stage_silenced_is_no_gain(data):
    Toy.spoil = lambda found: (
        found if len(Toy.heard) > 12 else {key: found[key] for key in found if "a" in key}
    )
    assert "left out 6 utterances" in run("idle.py").faults["idle", "original"]
    Toy.spoil = lambda found: found
    assert run("idle.py").faults == {}  # it is tried again

    shutil.rmtree("out")
    Toy.spoil = lambda found: {
        k: [] if len(Toy.heard) > 12 and k != "s0-a" else 3 * v for k, v in found.items()
    }
    result = run("idle.py")
    assert result.wer["idle", "original"] < result.wer["none", "original"] - 50
    assert result.changes["idle", "original"][0] == 0


def test_a_stage_that_fails_costs_only_its_row(data):
    write_stage("broken", "return 1 / 0")
    write_stage("short", "return samples[1:]")
    result = run("broken.py,short.py,clean.py")
    assert "ZeroDivisionError" in result.faults["broken", "original"]
    assert result.best == "clean"
    assert "(broken, short could not be compared)" in result.sentence


def test_only_a_stage_on_all_channels_gets_more_than_the_first(data):
    for key in data:
        first = soundfile.read(f"data/{key}.wav", dtype="int16")[0]
        second = np.resize(np.loadtxt("hum.txt"), len(first)).astype(np.int16)
        soundfile.write(f"data/{key}.wav", np.column_stack([first, second]), RATE)
    write_stage("cancel", "return samples[:, 0] - samples[:, 1]", all_channels=True)
    write_stage("swap", "return samples[:, ::-1]", all_channels=True)
    wer = run("cancel.py,swap.py,clean.py").wer
    assert [wer[name, "original"] for name in ("cancel", "swap", "clean")] == [0, 100, 0]
    assert run("", channel=1).wer["none", "original"] == 100


def test_a_stage_gets_each_recording_whole_and_once(data):
    halves = {f"{key}-{half}": (key, half) for key in data for half in (0, 1)}
    write_map(
        "data/segments", {new: f"{key} {half / 2} {half / 2 + 0.5}" for new, (key, half) in halves.items()}
    )
    write_map(
        "data/text",
        {new: " ".join(data[key].split()[10 * half :][:10]) for new, (key, half) in halves.items()},
    )
    write_map("data/utt2spk", {new: new[:2] for new in halves})
    write_stage("clean", f"print(len(samples), file=open('lengths', 'a')); {NO_HUM}")
    assert run("clean.py").wer["clean", "original"] == 0
    assert Path("lengths").read_text().split() == [str(RATE)] * 12


def test_the_added_conditions_are_those_of_augment_data(data):
    options = {"noise": "babble,pink", "snrs": "5", "line": "g712"}
    run("", **options)
    augment_data("data", "noisy", AugmentOptions(**options))
    written = [audio.samples for _, audio in read_waveforms("scp:noisy/wav.scp")]
    np.testing.assert_array_equal([each.audio.samples for each in Toy.heard[12:]], written)


def test_plain_files_have_their_transcripts_beside_them(data, caplog):
    for key, words in data.items():
        (folder := Path("my talks", key[:2])).mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / f"{key[3]}.flac", *soundfile.read(f"data/{key}.wav"))
        (folder / f"{key[3]}.txt").write_text(words.upper().replace(" ", "\r\n", 1), encoding="utf-8-sig")
    Path("my talks/s0/a.txt").unlink()
    result = run("clean.py", "my talks")
    assert "has no transcript for 's0-a'; left out" in caplog.text
    assert result.wer["clean", "original"] == 0
    assert "6 speakers" in result.sentence
    shell("bash", "-e", input=result.sentence.partition("add this line: ")[2])
    assert len(list(Path("my talks_clean").rglob("*.wav"))) == 12


def test_systems_are_named_after_their_stages_and_flags(data):
    systems = read_systems(
        "none,restore_gentle, restore --strength=0.5|./idle.py,mine=clean.py,restore-gentle", None
    )
    assert [each.name for each in systems] == ["none", "restore-gentle", "restore-strength=0.5+idle", "mine"]
    assert systems[2].line_to_add(Path("data/test"), True) == (
        "local/restore_data.sh --strength=0.5 data/test data/test_restored && "
        "local/apply_stage.sh ./idle.py data/test_restored data/test_restored_idle"
    )


@pytest.mark.parametrize(
    ("said", "heard", "method"),
    [
        ("A B U.S. IT'S", "A C U.S. IT'S", "none"),
        ("1 2 3", "1 2 4", "none"),
        ("ONE TWO", "one two", "basic"),
        ("[noise] one", "one", "basic"),
        ("HELLO WORLD", "Hello, world.", "english"),
        ("twenty one", "21", "english"),
        ("GRÜSS GOTT", "Grüß Gott!", "basic"),
    ],
)
def test_text_is_normalised_only_as_far_as_it_must_be(said, heard, method):
    pytest.importorskip("whisper_normalizer")
    assert suitable_normalisation({"u": said.split()}, {"u": heard.split()}, None) == method


COMMAND = f"""import sys, wave, numpy as np
WORDS, WORD, RATE, HERTZ = {WORDS}, {WORD}, {RATE}, np.array({HERTZ.tolist()})
{inspect.getsource(hear)}
for key, path in map(str.split, open(sys.argv[1])):
    print(key, " ".join(hear(np.frombuffer(wave.open(path).readframes(-1), np.int16))).capitalize() + ".")
"""


def test_the_step_runs_a_command_in_jobs_and_writes_what_the_tool_does(tones, cli):
    Path("toy.py").write_text(COMMAND)
    flags = (
        f"--recogniser=command:{sys.executable} toy.py",
        "--stages=clean.py",
        "--noise=white",
        "--snrs=-15",
    )
    printed = cli("compare", *flags, "data", "here")
    assert "4 cells of 2 systems in 2 conditions, each 12 s of audio: 48 s to decode" in printed.stderr
    assert re.match(r"Use clean, .* on average over 2 conditions", printed.stdout.splitlines()[-1])
    figures = read_results(Path("here/results.tsv"))
    metrics = {"none": ["wer"], "clean": ["wer", "change", "change-low", "change-high"]}
    assert set(figures) == {(s, c, m) for s in metrics for c in ("original", "white_-15") for m in metrics[s]}
    assert figures["clean", "original", "wer"] == 0 < figures["clean", "white_-15", "wer"]
    assert read_map("here/decode/clean/original.txt")["s0-a"] == tones["s0-a"].capitalize() + "."
    shell(ROOT / "local/compare.sh", "--nj", 2, *flags, "data", "in jobs")
    assert Path("in jobs/log/compare.2.log").exists()
    for name in "results.tsv", "results.md", *["results.png"] * bool(find_spec("matplotlib")):
        assert Path("here", name).read_bytes() == Path("in jobs", name).read_bytes()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--recogniser=command:false", "data"], "'command:false' failed with status 1"),
        (["--recogniser=command:true", "data"], "'command:true' printed nothing"),
        (["--recogniser=command:cut -d' ' -f1", "data"], "printed no word for any utterance"),
        (["--recogniser=command:true", "--stages=vts", "data"], "needs a Kaldi directory"),
        (["--recogniser=command:true", "--stages=restroe", "data"], "there is no stage 'restroe'"),
        (["--recogniser=command:true", "--cmd=true", "data"], "returned before its jobs were done"),
        (["--recogniser=command:true", "data/text"], "is a file"),
    ],
)
def test_bad_input_gets_one_line(tones, cli, arguments, message):
    assert re.search(message, cli.fails("compare", "--stages=idle.py", *arguments, "out"))
    assert not Path("out/results.tsv").exists()
