"""What follows from a stage's declaration: its tools, their help, and its steps."""

import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from kaldi_plugins.features import FbankOptions, MfccOptions, compute_fbank, compute_mfcc
from kaldi_plugins.io import Waveform, read_waveforms
from kaldi_plugins.io.resources import shipped
from kaldi_plugins.io.text import read_map

from support import assert_tables_close, read_table, shell, voiced_sound, write_table

RASTA = shipped("egs", "aurora2", "conf", "rasta.py")
AUDIO = {f"u{n}": voiced_sound(0.4, seed=n) for n in range(3)}
MFCC = {key: compute_mfcc(audio, MfccOptions(use_energy=False, dither=0)) for key, audio in AUDIO.items()}
FBANK = {key: compute_fbank(audio, FbankOptions(dither=0)) for key, audio in AUDIO.items()}
FILES = "ark:mfcc.ark", "ark:out.ark"

CENTRE = '''
    def fit(utterances):
        return {"mean": np.concatenate(list(utterances)).mean(axis=0)}

    @stage("centre", train=fit)
    class Centre:
        """Subtract the mean of the training data."""
        def __init__(self, model):
            self.mean = model["mean"]
        def __call__(self, features):
            features -= self.mean
            return features
'''
QUIETER = '''
    @dataclass(frozen=True, kw_only=True)
    class Gain(Options):
        gain: float = option(0.5, "Factor")

    @stage("quieter", takes="audio")
    def quieter(samples, options: Gain):
        """Turn it down."""
        return samples * options.gain
'''
PEAKS = '''
    @stage("peaks", takes="audio", gives="features")
    def peaks(samples, rate):
        """The extremes of each 10 ms."""
        frames = samples.reshape(-1, rate // 100)
        return np.column_stack([frames.min(axis=1), frames.max(axis=1)])
'''


@pytest.fixture(autouse=True)
def data(workdir):
    Path("conf").mkdir()
    Path("data").mkdir()
    Path("conf/mfcc.conf").write_text("--use-energy=false\n--dither=0\n")
    Path("data/utt2spk").write_text("".join(f"{key} s\n" for key in AUDIO))
    write_table("ark,scp:wav.ark,data/wav.scp", {key: Waveform(x, 16000) for key, x in AUDIO.items()})
    write_table("ark,scp:mfcc.ark,data/feats.scp", MFCC)
    write_table("ark:fbank.ark", FBANK)


def slow_rasta(frames, pole):
    x, y = np.vstack([np.zeros((4, 13)), frames - frames[0]]), [0]
    for t in range(4, len(x)):
        y.append(pole * y[-1] + 0.2 * x[t] + 0.1 * x[t - 1] - 0.1 * x[t - 3] - 0.2 * x[t - 4])
    return y[1:]


def centred():
    return {key: frames - np.concatenate(list(MFCC.values())).mean(axis=0) for key, frames in MFCC.items()}


@pytest.mark.parametrize("source", [["ark:mfcc.ark"], ["--input=fbank", "--nj=2", "ark:fbank.ark"]])
def test_the_example_filters_the_cepstra(source, cli):
    cli(
        "apply-rasta",
        f"--plugin={RASTA}",
        "--pole=0.9",
        "--mfcc-config=conf/mfcc.conf",
        *source,
        "ark:out.ark",
    )
    assert_tables_close(read_table("ark:out.ark"), {k: slow_rasta(x, 0.9) for k, x in MFCC.items()}, 1e-3)


def test_help_has_the_doc_the_options_and_whether_to_retrain(cli, plugin):
    text = cli("apply-rasta", "--plugin", RASTA, "--help").stdout
    assert text.startswith("Band-pass each coefficient")
    assert "Pole of the filter [0.94]" in text
    assert "only suits a recogniser that is trained on it" in text
    assert "only suits" not in cli("apply-quieter", plugin("quieter", QUIETER), "--help").stdout
    assert "--pole=2.0 is too large" in cli.fails("apply-rasta", f"--plugin={RASTA}", "--pole=2", *FILES)


def test_a_stage_on_spectra_gets_them_from_either_kind(cli, plugin):
    flag = plugin("louder", '@stage("louder", takes="fbank")\ndef louder(x):\n "Add 1."\n return x + 1')
    cli("apply-louder", flag, "--mfcc-config=conf/mfcc.conf", *FILES)
    c0_only = np.eye(13)[0] * np.sqrt(23)
    assert_tables_close(read_table("ark:out.ark"), {key: x + c0_only for key, x in MFCC.items()}, 1e-3)
    assert "give --mfcc-config" in cli.fails("apply-louder", flag, *FILES)


def test_a_dict_of_arrays_is_a_model_that_knows_its_features(cli, plugin):
    flags = plugin("centre", CENTRE), "--mfcc-config=conf/mfcc.conf"
    cli("train-centre", *flags, "ark:mfcc.ark", "model.npz")
    cli("apply-centre", *flags, "model.npz", *FILES)
    assert_tables_close(read_table("ark:out.ark"), centred(), 1e-4)
    Path("conf/mfcc.conf").write_text("--use-energy=false\n--low-freq=100\n")
    assert "trained with --low-freq=20" in cli.fails("apply-centre", *flags, "model.npz", *FILES)


POOLED = '''
    @stage("pooled"{declaration})
    class Pooled:
        """Subtract the speaker's mean."""
        def __init__(self{parameters}):
            pass
        def __call__(self, features):
            return self.of_speaker([features])[0]
        def of_speaker(self, utterances):
            return [x - np.concatenate(utterances).mean(axis=0) for x in utterances]
'''


@pytest.mark.parametrize(("declaration", "parameters"), [(", pools_speakers=True", ""), ("", ", space")])
def test_a_stage_pools_a_speakers_utterances(declaration, parameters, cli, plugin):
    flag = plugin("pooled", POOLED.format(declaration=declaration, parameters=parameters))
    cli("apply-pooled", flag, "--utt2spk=ark:data/utt2spk", *FILES)
    assert_tables_close(read_table("ark:out.ark"), centred(), 1e-4)


@pytest.mark.parametrize(
    ("body", "flags", "weights"),
    [
        ("x.mean(axis=1) if x.ndim == 2 else x", [], [0.5, 0.5]),
        ("x[:, ::-1] if x.ndim == 2 else x", ["--nj=2"], [[0, 1], [1, 0]]),
        ("x.mean(axis=1) if x.ndim == 2 else x", ["--channel=1"], [0, 1]),
    ],
)
def test_a_stage_gets_all_channels_if_it_says_so(body, flags, weights, cli, plugin):
    flag = plugin(
        "mix", f'@stage("mix", takes="audio", all_channels=True)\ndef f(x):\n "Doc."\n return {body}'
    )
    stereo = np.column_stack([AUDIO["u0"], AUDIO["u1"]]).astype(np.int16)
    soundfile.write("stereo.wav", stereo, 16000)
    Path("in.scp").write_text("u stereo.wav\n")
    Path("out.scp").write_text("u out.wav\n")
    cli("apply-mix", flag, *flags, "scp:in.scp", "scp:out.scp")
    np.testing.assert_allclose(soundfile.read("out.wav", dtype="int16")[0], stereo @ weights, atol=0.5)


@pytest.fixture
def package(plugin, workdir, monkeypatch):
    """Another package, as pip leaves it, with a stage and an entry point that is broken."""
    plugin("their_stages", QUIETER)
    (info := workdir / "theirs-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: theirs\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[kaldi_plugins.stages]\nquieter = their_stages\nlost = absent_module\n"
    )
    monkeypatch.syspath_prepend(workdir)
    yield
    sys.modules.pop("their_stages", None)


@pytest.mark.usefixtures("package")
def test_another_package_adds_a_stage_by_entry_point(cli):
    cli("apply-quieter", "--gain=0.25", "ark:wav.ark", "ark:out.ark")
    for key, audio in read_waveforms("ark:out.ark"):
        np.testing.assert_allclose(audio.samples, AUDIO[key] / 4, atol=0.5)
    overview = cli("--help").stdout
    assert "Turn it down." in overview
    assert "Cannot be loaded: absent_module" in overview
    assert (
        "| quieter | audio | audio | apply-quieter | - | as it is |" in cli("list-stages", "quieter").stdout
    )
    assert "did you mean apply-quieter?" in cli.fails("apply-quiter")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1", 'bad.py: it has no @stage("bad")'),
        ("import absent_module", "bad.py: line 4: ModuleNotFoundError"),
        ("def (", "SyntaxError"),
        ('@stage("bad")\ndef f(x): return x', "needs a docstring"),
        ('@stage("bad")\ndef f(x, pole): "Doc."', "nothing can be given for 'pole'"),
        ('@stage("bad", takes="mel")\ndef f(x): "Doc."', "one of features, fbank, audio"),
        ('@stage("bad", train=lambda x: {})\ndef f(x): "Doc."', "needs a parameter 'model'"),
        ('@stage("bad")\ndef f(x): "Doc."', "u0: the output of bad: features must be a matrix"),
        (
            '@stage("bad")\ndef f(x):\n "Doc."\n return x * np.nan',
            "u0: the output of bad: row 0, column 0 is nan",
        ),
        (QUIETER.replace("quieter", "bad").replace("gain", "channel"), "cannot have an option --channel"),
        (
            QUIETER.replace("quieter", "bad").replace("samples *", "samples[1:] *"),
            "the audio has 6400 samples",
        ),
        ('@stage("bad", all_channels=True)\ndef f(x): "Doc."', "all_channels is for a stage that takes"),
        ('@stage("bad", pools_speakers=True)\ndef f(x): "Doc."', "with a method of_speaker"),
        (PEAKS.replace("peaks", "bad"), "has only compute-bad-feats"),
    ],
)
def test_a_bad_stage_gets_one_line(source, message, cli, plugin):
    table = "ark:wav.ark" if "audio" in source else "ark:mfcc.ark"
    assert message in cli.fails("apply-bad", plugin("bad", source), table, "ark:out.ark")
    assert not Path("out.ark").exists()


def step(name, *arguments):
    shell(shipped("local", f"{name}_stage.sh"), "--nj", 2, *arguments)


def test_the_steps_train_and_apply_a_stage_on_features(plugin):
    plugin("centre", CENTRE)
    step("train", "centre.py", "data", "exp/model.npz")
    step("apply", "--compress", "false", "centre.py", "exp/model.npz", "data", "new")
    assert_tables_close(read_table("scp:new/feats.scp"), centred(), 1e-4)


def test_the_step_writes_new_audio_and_then_features_from_it(plugin):
    plugin("quieter", QUIETER)
    plugin("peaks", PEAKS)
    step("apply", "--gain", 0.25, "quieter.py", "data", "quiet")
    assert read_map("quiet/utt2spk") == read_map("data/utt2spk")
    assert not Path("quiet/feats.scp").exists()
    step("apply", "--compress", "false", "peaks.py", "quiet", "peaks")
    assert list(read_map("peaks/cmvn.scp")) == ["s"]
    for key, features in read_table("scp:peaks/feats.scp").items():
        np.testing.assert_allclose(features[:, 1], AUDIO[key].reshape(40, -1).max(axis=1) / 4, atol=0.5)
