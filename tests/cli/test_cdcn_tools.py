import numpy as np
import pytest

from kaldi_plugins.features import FbankOptions, MfccOptions, compute_fbank, compute_mfcc
from kaldi_plugins.io import read_vectors
from kaldi_plugins.robust import Cdcn, CdcnModel, FeatureSpace

from support import assert_tables_close, read_table, voiced_sound, write_table

AUDIO = {f"s{n // 3}-u{n}": voiced_sound(seed=n) for n in range(6)}
FBANK = {key: compute_fbank(samples, FbankOptions(dither=0)) for key, samples in AUDIO.items()}
TRAIN = "train-cdcn", "--num-silence=2", "--num-speech=6", "--mfcc-config=mfcc.conf"
APPLY = "apply-cdcn", "--input=fbank", "model"


@pytest.fixture(autouse=True)
def files(workdir, cli):
    write_table("ark,scp:fbank.ark,fbank.scp", FBANK)
    (workdir / "mfcc.conf").write_text("--use-energy=false\n")
    (workdir / "utt2spk").write_text("".join(f"{key} {key[:2]}\n" for key in AUDIO))
    cli(*TRAIN, "--input=fbank", "ark:fbank.ark", "model")


def test_the_model_has_the_documented_arrays():
    with np.load("model") as arrays:
        assert arrays["means"].shape == arrays["variances"].shape == (8, 23)
        assert (arrays["weights"].sum(), arrays["num_silence"]) == (pytest.approx(1), 2)


def test_the_tables_hold_what_the_class_returns(cli):
    sides = "--write-noise=ark:noise", "--write-channel=ark,t:channel", "--write-posteriors=ark:posteriors"
    cli(*APPLY, *sides, "ark:fbank.ark", "ark:features")
    cdcn = Cdcn(CdcnModel.load("model"), space=FeatureSpace(input="fbank"))
    results = {key: cdcn.compensate([matrix], posteriors=True)[0] for key, matrix in FBANK.items()}
    for name in "features", "noise", "channel", "posteriors":
        table = (
            dict(read_vectors(f"ark:{name}")) if name in ("noise", "channel") else read_table(f"ark:{name}")
        )
        assert_tables_close(table, {key: getattr(result, name) for key, result in results.items()}, atol=1e-6)


def test_mfccs_are_compensated_as_their_smoothed_spectra(cli):
    options = MfccOptions(dither=0, use_energy=False)
    write_table("ark:mfcc.ark", {key: compute_mfcc(samples, options) for key, samples in AUDIO.items()})
    cli(*TRAIN, "ark:mfcc.ark", "model")
    cli("apply-cdcn", "--mfcc-config=mfcc.conf", "model", "ark:mfcc.ark", "ark:direct.ark")
    smooth = "apply-cepstral-norm", "--method=none", "--output=fbank", "--mfcc-config=mfcc.conf"
    cli(*smooth, "ark:mfcc.ark", "ark:smooth.ark")
    cli(*APPLY, "ark:smooth.ark", "ark:out.ark")
    assert_tables_close(read_table("ark:direct.ark"), read_table("ark:out.ark"), atol=1e-4)


def test_a_speaker_shares_a_channel_from_a_pipe_and_with_workers(cli, workdir):
    (workdir / "spk2utt").write_text("s0 s0-u0 s0-u1 s0-u2\ns1 s1-u3 s1-u4 s1-u5\n")
    sides = "--write-channel=ark:channel", "--write-noise=ark:noise"
    cli(*APPLY, *sides, "--utt2spk=ark:utt2spk", "ark:cat fbank.ark |", "ark:one.ark")
    cli(*APPLY, "--nj=2", "--spk2utt=ark:spk2utt", "scp:fbank.scp", "ark:two.ark")
    assert (workdir / "one.ark").read_bytes() == (workdir / "two.ark").read_bytes()
    channels = [vector.tobytes() for _, vector in read_vectors("ark:channel")]
    assert [channels.index(channel) for channel in channels] == [0, 0, 0, 3, 3, 3]
    assert len({vector.tobytes() for _, vector in read_vectors("ark:noise")}) == 6


def test_scattered_speakers_are_refused(cli, workdir):
    error = cli.fails(
        *APPLY, "--utt2spk=ark:utt2spk", "scp:tail -n 5 fbank.scp; head -n 1 fbank.scp |", "ark:out"
    )
    assert "s0-u0: its speaker 's0' comes again" in error
    assert not (workdir / "out").exists()


@pytest.mark.parametrize("flags", [(), ("--utt2spk=ark:utt2spk",)])
def test_an_empty_utterance_is_skipped(flags, cli):
    table = write_table("ark:gap.ark", FBANK | {"s0-u1": np.zeros((0, 0), np.float32)})
    assert cli(*APPLY, *flags, table, "ark:out.ark").stderr.endswith("Done 5 utterances, skipped 1.\n")


def test_a_mismatch_gives_both_values(cli, workdir):
    narrow = write_table("ark:narrow.ark", {key: matrix[:, :20] for key, matrix in FBANK.items()})
    assert "--num-mel-bins=23, but these features have --num-mel-bins=20" in cli.fails(
        *APPLY, narrow, "ark:out"
    )
    (workdir / "other.conf").write_text("--low-freq=64\n")
    error = cli.fails(*APPLY, "--mfcc-config=other.conf", "ark:fbank.ark", "ark:out")
    assert "--low-freq=20, but these features have --low-freq=64" in error


def test_too_little_data_is_refused(cli):
    assert "too few for --num-silence=500" in cli.fails(
        *TRAIN, "--input=fbank", "--num-silence=500", "ark:fbank.ark", "model"
    )
