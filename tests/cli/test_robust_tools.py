import pytest

from kaldi_plugins.features import FbankOptions, compute_fbank
from kaldi_plugins.robust import (
    CdcnModel,
    CepstralNormaliser,
    FeatureSpace,
    NormalisationOptions,
    RobustFrontend,
    RobustModel,
    Vts,
)

from support import assert_tables_close, read_table, voiced_sound, write_table

FBANK = {f"u{n}": compute_fbank(voiced_sound(seed=n), FbankOptions(dither=0)) for n in range(6)}
SPACE = FeatureSpace(input="fbank")


@pytest.fixture(autouse=True)
def files(workdir):
    write_table("ark:fbank.ark", FBANK)
    write_table("ark:mfcc.ark", {key: SPACE.convert(matrix) for key, matrix in FBANK.items()})
    (workdir / "mfcc.conf").write_text("--use-energy=false\n")


def test_the_front_end_writes_what_the_class_returns_with_any_number_of_workers(cli, workdir):
    cli("train-robust-frontend", "--mfcc-config=mfcc.conf", "--noisy-frames=3000", "ark:mfcc.ark", "model")
    cli("apply-robust-frontend", "--input=fbank", "model", "ark:fbank.ark", "ark:one.ark")
    cli("apply-robust-frontend", "--input=fbank", "--nj=2", "model", "ark:fbank.ark", "ark:two.ark")
    assert (workdir / "one.ark").read_bytes() == (workdir / "two.ark").read_bytes()
    frontend = RobustFrontend(RobustModel.load("model"), space=SPACE)
    assert_tables_close(read_table("ark:one.ark"), {k: frontend(m) for k, m in FBANK.items()}, atol=1e-4)


def test_vts_takes_the_model_of_cdcn_and_the_front_end_does_not(cli):
    cli("train-cdcn", "--input=fbank", "--num-silence=2", "--num-speech=6", "ark:fbank.ark", "model")
    cli("apply-vts", "--input=fbank", "--normalise=cms", "--arma=2", "model", "ark:fbank.ark", "ark:out.ark")
    vts, finish = Vts(CdcnModel.load("model"), space=SPACE), CepstralNormaliser(NormalisationOptions(arma=2))
    assert_tables_close(read_table("ark:out.ark"), {k: finish(vts(m)) for k, m in FBANK.items()}, atol=1e-4)
    error = cli.fails("apply-robust-frontend", "--input=fbank", "model", "ark:fbank.ark", "ark:out.ark")
    assert "it is a cdcn model, where a robust-frontend model is needed" in error
