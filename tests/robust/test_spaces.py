"""Each stage keeps the kind, the dimension and the rank of its features, and their pitch."""

from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.errors import InputError
from kaldi_plugins.features import FbankOptions, MfccOptions, compute_fbank, compute_mfcc
from kaldi_plugins.features.description import config_flags
from kaldi_plugins.io import Waveform
from kaldi_plugins.robust import CepstralNormaliser, FeatureSpace, NormalisationOptions
from kaldi_plugins.streams import join

from support import read_table, shell, voiced_sound, write_table

TRAINERS = {
    "codebook": "--size=4",
    "cdcn": "--num-silence=2 --num-speech=4",
    "robust-frontend": "--noisy-frames=1000",
}
STAGES = [
    "cepstral-norm --method=heq --stats=associative --codebook=codebook",
    "cepstral-norm --method=cmvn --stats=running --codebook=codebook --arma=1",
    "cdcn cdcn",
    "vts --normalise=cmvn cdcn",
    "robust-frontend robust-frontend",
]
CONFIGS = [
    ("mfcc", ""),
    ("mfcc", "--htk-compat=true --raw-energy=false"),
    ("mfcc", "--use-energy=false --num-mel-bins=40 --num-ceps=40 --high-freq=-400"),
    ("fbank", "--num-mel-bins=80"),
    ("fbank", "--use-energy=true --use-power=false"),
    ("fbank", "--use-energy=true --htk-compat=true --use-log-fbank=false"),
]


def write_audio(rate):
    return write_table("ark:wav.ark", {f"u{n}": Waveform(voiced_sound(1.2, rate, n), rate) for n in range(3)})


def rank(table):
    frames = np.concatenate(list(table.values())).astype(np.float64)
    values = np.linalg.svd((frames - frames.mean(axis=0)) / frames.std(axis=0), compute_uv=False)
    return int((values > 1e-5 * values[0]).sum())


def assert_all_stages_keep(cli, kind, config):
    """Of the features in plain.ark, to which this appends pitch."""
    plain, random = read_table("ark:plain.ark"), np.random.default_rng(0)
    given = {key: np.hstack((x, random.standard_normal((len(x), 3), np.float32))) for key, x in plain.items()}
    flags = f"--{kind}-config={config}", "--extra-columns=3", write_table("ark:given.ark", given)
    for name, sizes in TRAINERS.items():
        cli(f"train-{name}", *sizes.split(), *flags, name)
    for stage in STAGES:
        assert "WARNING" not in cli(*f"apply-{stage}".split(), *flags, "ark:out.ark").stderr
        made = read_table("ark:out.ark")
        for key, features in given.items():
            assert made[key].shape == features.shape, (config, stage)
            np.testing.assert_array_equal(made[key][:, -3:], features[:, -3:])
        assert rank(made) == rank(given) == features.shape[1], (config, stage)


@pytest.mark.parametrize(("kind", "flags"), CONFIGS)
def test_a_stage_keeps_dimension_rank_and_pitch(cli, workdir, kind, flags):
    Path("conf").write_text("".join(f"{flag}\n" for flag in flags.split()))
    cli(f"compute-{kind}-feats", "--config=conf", write_audio(16000), "ark:plain.ark")
    assert_all_stages_keep(cli, kind, "conf")


def test_so_it_does_with_every_config_of_kaldis_recipes(cli, workdir, kaldi_root):
    distinct = {
        (kind, *sorted(config_flags(path).items())): path
        for kind in ("mfcc", "fbank")
        for path in sorted(kaldi_root.glob(f"egs/**/*{kind}*.conf"))
    }
    assert len(distinct) > 30
    for (kind, *flags), path in distinct.items():
        audio = write_audio(int(dict(flags).get("sample-frequency", 16000)))
        shell(kaldi_root / f"src/featbin/compute-{kind}-feats", f"--config={path}", audio, "ark:plain.ark")
        assert_all_stages_keep(cli, kind, path)


@pytest.mark.parametrize("flags", [{}, {"htk_compat": True}, {"raw_energy": False}])
def test_the_log_energy_gives_the_level_that_c0_would(flags):
    samples, options = voiced_sound(), MfccOptions(dither=0, num_ceps=23, **flags)
    cepstra, space = compute_mfcc(samples, options), FeatureSpace(mfcc=options)
    log_mel = space.to_log_mel(cepstra)
    assert abs(log_mel - compute_fbank(samples, FbankOptions(dither=0))).mean() < 0.2
    np.testing.assert_allclose(space.from_log_mel(log_mel), cepstra, atol=1e-3)


@pytest.mark.parametrize("flags", [{"use_power": False}, {"use_log_fbank": False}, {"htk_compat": True}])
def test_any_filter_banks_come_back_from_their_spectra(flags):
    options = FbankOptions(dither=0, use_energy=True, **flags)
    bands = compute_fbank(voiced_sound(), options)
    space = FeatureSpace(input="fbank", output="fbank", fbank=options)
    np.testing.assert_allclose(
        space.from_log_mel(space.to_log_mel(bands), bands), bands, rtol=1e-4, atol=1e-4
    )


def test_c0_is_not_taken_for_the_energy():
    with pytest.raises(InputError, match="as only C0 does"):
        FeatureSpace(mfcc=MfccOptions()).to_log_mel(
            compute_mfcc(voiced_sound(), MfccOptions(use_energy=False))
        )


def test_a_stream_keeps_each_frames_pitch_across_its_delay():
    frames = np.random.default_rng(0).standard_normal((60, 5), np.float32)
    options = NormalisationOptions(stats="running", prior_frames=0, arma=2)
    stream = CepstralNormaliser(options, space=FeatureSpace(extra_columns=2)).stream()
    expected = np.hstack((CepstralNormaliser(options)(frames[:, :3]), frames[:, 3:]))
    np.testing.assert_allclose(join(stream.run(np.array_split(frames, 17))), expected, atol=1e-5)
