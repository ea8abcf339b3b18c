import numpy as np
import pytest

from kaldi_plugins.features import FbankOptions, MfccOptions, compute_fbank, compute_mfcc

from support import assert_tables_close, read_table, voiced_sound, write_table

AUDIO = {f"u{n}": voiced_sound(seed=n) for n in range(6)}
FBANK = {key: compute_fbank(samples, FbankOptions(dither=0)) for key, samples in AUDIO.items()}
APPLY = "apply-cepstral-norm"
WITH_CODEBOOK = APPLY, "--stats=associative", "--codebook=codebook"


def mfccs(**options):
    return {key: compute_mfcc(samples, MfccOptions(dither=0, **options)) for key, samples in AUDIO.items()}


@pytest.fixture(autouse=True)
def files(workdir):
    write_table("ark:fbank.ark", FBANK)
    write_table("ark:mfcc.ark", mfccs(use_energy=False))
    (workdir / "mfcc.conf").write_text("--use-energy=false  # C0\n--allow-downsample=true\n--verbose=1\n")


def train(cli, kind):
    cli("train-codebook", f"--input={kind}", "--mfcc-config=mfcc.conf", f"ark:{kind}.ark", "codebook")


def test_fbank_becomes_the_mfccs_of_the_config_or_of_kaldis_defaults(cli, workdir):
    convert = APPLY, "--method=none", "--input=fbank", "ark:fbank.ark", "ark:out.ark"
    cli(*convert)
    assert_tables_close(read_table("ark:out.ark"), mfccs(use_energy=False), atol=1e-3)
    (workdir / "htk.conf").write_text("--htk-compat\n--num-ceps=20\n--cepstral-lifter=0\n--use-energy=true\n")
    cli(*convert, "--mfcc-config=htk.conf")
    expected = mfccs(use_energy=False, htk_compat=True, num_ceps=20, cepstral_lifter=0)
    assert_tables_close(read_table("ark:out.ark"), expected, atol=1e-3)


@pytest.mark.parametrize("htk_compat", [False, True])
def test_all_the_cepstra_are_as_good_as_fbank(htk_compat, cli, workdir):
    (workdir / "mfcc.conf").write_text(f"--use-energy=false\n--num-ceps=23\n--htk-compat={htk_compat}\n")
    write_table("ark:mfcc.ark", mfccs(use_energy=False, num_ceps=23, htk_compat=htk_compat))
    train(cli, "fbank")
    for kind in "fbank", "mfcc":
        flags = f"--input={kind}", "--mfcc-config=mfcc.conf", "--speech-only"
        cli(*WITH_CODEBOOK, *flags, f"ark:{kind}.ark", f"ark:{kind}.out")
    assert_tables_close(read_table("ark:mfcc.out"), read_table("ark:fbank.out"), atol=1e-3)


def test_utterance_statistics_need_no_config_and_take_energy(cli):
    table = mfccs(use_energy=True)
    cli(APPLY, write_table("ark:energy.ark", table), "ark:out.ark")
    assert_tables_close(read_table("ark:out.ark"), {k: v - v.mean(axis=0) for k, v in table.items()}, 1e-4)


def test_energy_is_never_silently_taken_for_c0(cli, workdir):
    (workdir / "empty.conf").touch()
    assert "give --mfcc-config" in cli.fails("train-codebook", "ark:mfcc.ark", "codebook")
    assert "give --mfcc-config" in cli.fails(APPLY, "--output=fbank", "ark:mfcc.ark", "ark:out.ark")
    assert "in place of C0" in cli.fails(
        "train-codebook", "--mfcc-config=empty.conf", "ark:mfcc.ark", "codebook"
    )
    train(cli, "fbank")
    assert "give --mfcc-config" in cli.fails(*WITH_CODEBOOK, "ark:mfcc.ark", "ark:out.ark")
    train(cli, "mfcc")
    assert "assuming MFCCs like those" in cli(*WITH_CODEBOOK, "ark:mfcc.ark", "ark:assumed.ark").stderr
    cli(*WITH_CODEBOOK, "--mfcc-config=mfcc.conf", "ark:mfcc.ark", "ark:out.ark")
    assert_tables_close(read_table("ark:assumed.ark"), read_table("ark:out.ark"))


@pytest.mark.parametrize(
    ("flag", "trained", "given"),
    [
        ("sample-frequency", 16000, 8000),
        ("num-mel-bins", 23, 40),
        ("high-freq", 8000, 3400),
        ("num-ceps", 13, 12),
    ],
)
def test_a_mismatch_gives_both_values(flag, trained, given, cli, workdir):
    train(cli, "mfcc")
    (workdir / "other.conf").write_text(f"--use-energy=false\n--{flag}={given}\n")
    error = cli.fails(*WITH_CODEBOOK, "--mfcc-config=other.conf", "ark:mfcc.ark", "ark:out.ark")
    assert f"--{flag}={trained}," in error
    assert f"--{flag}={given};" in error


def test_harmless_differences_pass(cli, workdir):
    train(cli, "mfcc")
    (workdir / "other.conf").write_text(
        "--use-energy=false\n--dither=0\n--high-freq=8000\n--snip-edges=false\n"
    )
    assert (
        "WARNING" not in cli(*WITH_CODEBOOK, "--mfcc-config=other.conf", "ark:mfcc.ark", "ark:out.ark").stderr
    )


def test_the_codebook_is_reproducible_and_has_the_documented_arrays(cli, workdir):
    train(cli, "mfcc")
    first = (workdir / "codebook").read_bytes()
    train(cli, "mfcc")
    assert (workdir / "codebook").read_bytes() == first
    with np.load("codebook") as arrays:
        assert (arrays["means"].shape, arrays["weights"].shape) == ((16, 23), (16,))


def test_mistaken_flags_are_named(cli):
    files = "ark:fbank.ark", "ark:out.ark"
    assert "needs a --codebook" in cli.fails(APPLY, "--stats=codebook", *files)
    assert "u0: it has 23 columns, but --input=mfcc" in cli.fails(APPLY, "--mfcc-config=mfcc.conf", *files)
    assert "--alpha has no effect" in cli(APPLY, "--alpha=0.3", *files).stderr
