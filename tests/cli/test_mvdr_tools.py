import numpy as np
import pytest
from scipy.signal import lfilter, resample_poly

from kaldi_plugins.cli.launch import run
from kaldi_plugins.features import (
    MfccOptions,
    MvdrOptions,
    WarpTrainingOptions,
    compute_mvdr,
    estimate_warp,
    train_warp_gmm,
)
from kaldi_plugins.features.voicing import clearest_vowel
from kaldi_plugins.features.vtln import speech_frames
from kaldi_plugins.io import Waveform, read_audio
from kaldi_plugins.io.kaldi.table_reader import read_float_map

from support import assert_tables_close, read_table, voiced_sound, write_table

FORMANTS = [(730, 1090, 2440), (270, 2290, 3010), (300, 870, 2240), (530, 1840, 2480), (570, 840, 2410)]
SMALL = "--num-gauss=8", "--max-frames=100", "--iterations=1"


def vowels(scale=1.0, pitch=120, seed=0):
    """Five vowels, from a vocal tract whose formants are ``scale`` times the usual ones."""
    random, parts = np.random.default_rng(seed), []
    for formants in FORMANTS:
        sound = (np.arange(3200) % (16000 // pitch) == 0) + 0.02 * random.standard_normal(3200)
        for hz in scale * np.array([*formants, 3500]) * random.normal(1, 0.02, 4):
            sound = lfilter([1], [1, -1.94 * np.cos(2 * np.pi * hz / 16000), 0.97**2], sound)
        parts.append(2000 * sound / sound.std())
    return Waveform(np.concatenate([*parts, np.zeros(1600)]) + 5 * random.standard_normal(17600), 16000)


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    """A folder with wav.ark, spk2utt and an FFT model, warp.gmm."""
    folder = tmp_path_factory.mktemp("vtln")
    scales = {"long": 0.92, "middle": 1.0, "short": 1.08}
    audio = {f"{name}-{n}": vowels(scale, seed=n) for n in range(2) for name, scale in scales.items()}
    write_table(f"ark:{folder}/wav.ark", audio)
    (folder / "spk2utt").write_text("".join(f"{name} {name}-0 {name}-1\n" for name in scales))
    assert run(["train-warp-gmm", *SMALL, f"ark:{folder}/wav.ark", f"{folder}/warp.gmm"]) == 0
    return folder


@pytest.fixture(autouse=True)
def inputs(corpus, workdir):
    for file in corpus.iterdir():
        (workdir / file.name).symlink_to(file)


def test_an_mfcc_config_serves_unchanged(cli, workdir):
    (workdir / "mfcc.conf").write_text(
        "--use-energy=true # C0\n--num-ceps=20\n--num-mel-bins=30\n--dither=0\n"
    )
    write_table("ark:one.ark", {"u": Waveform(voiced_sound(), 16000)})
    for output, dim in ("mfcc", 20), ("fbank", 30), ("envelope", 257):
        cli("compute-mvdr-feats", "--config=mfcc.conf", f"--output={output}", "ark:one.ark", "ark:out.ark")
        assert read_table("ark:out.ark")["u"].shape == (48, dim)


def test_estimated_warps_drive_the_feature_tool(cli, workdir):
    cli("estimate-warp", "--spk2utt=ark:spk2utt", "warp.gmm", "ark:wav.ark", "ark,t:spk2warp")
    cli("estimate-warp", "--spk2utt=ark:spk2utt", "--nj=2", "warp.gmm", "ark:wav.ark", "ark,t:again")
    assert (workdir / "again").read_text() == (workdir / "spk2warp").read_text()
    warps = read_float_map("ark:spk2warp")
    assert warps == pytest.approx({"long": 1 / 0.92, "middle": 1, "short": 1 / 1.08}, abs=0.03)
    write_table("ark:one.ark", {"short": Waveform(voiced_sound(), 16000)})
    flags = "--dither=0", "--vtln-method=dual", "--vtln-map=ark:spk2warp"
    cli("compute-mvdr-feats", *flags, "ark:one.ark", "ark:out.ark")
    expected = compute_mvdr(
        voiced_sound(), MvdrOptions(dither=0, vtln_method="dual"), vtln_warp=warps["short"]
    )
    assert_tables_close(read_table("ark:out.ark"), {"short": expected})


def test_python_trains_a_model_that_the_tool_takes(cli):
    speakers = [[vowels(scale, seed=n).samples / 32768 for n in range(2)] for scale in (0.92, 1, 1.08)]
    options = WarpTrainingOptions(num_gauss=8, max_frames=100, iterations=1)
    model = train_warp_gmm(speakers, MfccOptions(num_ceps=12), options, full_scale=1)
    warps = [estimate_warp(model, utterances, full_scale=1) for utterances in speakers]
    assert warps == pytest.approx([1 / 0.92, 1, 1 / 1.08], abs=0.03)
    model.save("own.gmm")
    cli("estimate-warp", "--num-ceps=12", "--spk2utt=ark:spk2utt", "own.gmm", "ark:wav.ark", "ark,t:spk2warp")
    assert list(read_float_map("ark:spk2warp").values()) == pytest.approx(warps, abs=0.011)


@pytest.mark.parametrize(
    "flags",
    [[], *(["--envelope=mel-mvdr", f"--vtln-method={m}"] for m in ("filterbank", "bilinear", "dual"))],
)
def test_resampling_a_speaker_moves_the_warp_by_that_ratio(flags, cli, corpora):
    def speech(speaker):
        files = sorted((corpora / "an4/wav/an4_clstk" / speaker).glob("cen*.wav"))
        return np.concatenate([read_audio(file).samples for file in files])

    men = sorted(folder.name for folder in (corpora / "an4/wav/an4_clstk").glob("m*"))[:7]
    write_table("ark:train.ark", {name: Waveform(speech(name), 16000) for name in men[1:]})
    unseen = speech(men[0])
    write_table(
        "ark:test.ark", {f"{n}": Waveform(resample_poly(unseen, n, 100), 16000) for n in (93, 100, 107)}
    )
    cli(
        "train-warp-gmm",
        *flags,
        "--num-gauss=16",
        "--max-frames=300",
        "--iterations=1",
        "ark:train.ark",
        "gmm",
    )
    cli("estimate-warp", "--max-frames=400", "gmm", "ark:test.ark", "ark,t:utt2warp")
    warps = read_float_map("ark:utt2warp")
    assert [warps[n] / warps["100"] for n in ("93", "107")] == pytest.approx([0.93, 1.07], abs=0.03)


def test_flags_must_agree_with_the_model(cli):
    cli("train-warp-gmm", *SMALL, "--envelope=mel-mvdr", "--num-ceps=10", "ark:wav.ark", "mvdr.gmm")
    rest = "mvdr.gmm", "ark:wav.ark", "ark,t:out"
    cli("estimate-warp", "--order=50", "--num-ceps=10", "--dither=0", *rest)
    assert "--num-ceps=10, but these features have --num-ceps=13" in cli.fails(
        "estimate-warp", "--num-ceps=13", *rest
    )
    assert "--envelope=mel-mvdr, but" in cli.fails("estimate-warp", "--envelope=fft", *rest)


def test_speakers_without_speech_keep_a_warp_of_1(cli):
    audio = {"mute": Waveform(np.zeros(8000), 16000), "tiny": Waveform(np.ones(9), 16000), "v": vowels(1.1)}
    log = cli("estimate-warp", "warp.gmm", write_table("ark:odd.ark", audio), "ark,t:utt2warp").stderr
    assert "mute: 0 frames of speech are too few" in log
    assert read_float_map("ark:utt2warp") == {"mute": 1, "tiny": 1, "v": pytest.approx(0.91, abs=0.03)}


def test_bad_input_is_named(cli, workdir):
    (workdir / "others").write_text("a a-1\n")
    train = "train-warp-gmm", "ark:wav.ark", "out"
    assert "lists none of the utterances" in cli.fails(*train, "--spk2utt=ark:others")
    assert "lower --num-gauss" in cli.fails(*train, "--num-gauss=500")
    assert "--envelope is fft" in cli.fails(*train, "--vtln-method=dual")
    assert "not a warp GMM model" in cli.fails("estimate-warp", "spk2utt", "ark:wav.ark", "ark:out")
    assert not (workdir / "out").exists()


def test_the_vowel_to_plot_is_the_high_pitched_one():
    samples, options = np.concatenate([vowels(pitch=hz).samples for hz in (110, 250, 125)]), MfccOptions()
    assert clearest_vowel(speech_frames(samples, options, 500), options).pitch == pytest.approx(250, abs=5)


def test_plots(cli, workdir):
    pytest.importorskip("matplotlib")
    cli("plot-envelopes", "--corpus=Vowels", "ark:wav.ark", "envelopes.svg")
    assert "Mel-MVDR, order 50" in (workdir / "envelopes.svg").read_text()
    (workdir / "spk2warp").write_text("a 0.88\nb 0.92\nc 1.05\n")
    (workdir / "spk2gender").write_text("a f\nb f\nc m\n")
    cli("plot-warps", "spk2warp", "spk2gender", "warps.svg")
    assert "Women (2): 0.90 ± 0.02" in (workdir / "warps.svg").read_text()
    assert "neither f nor m for 'a'" in cli.fails("plot-warps", "spk2warp", "spk2utt", "warps.png")
