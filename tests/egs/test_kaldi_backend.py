"""egs/an4 and egs/hub4 on a real Kaldi, on tiny synthetic speech."""

from pathlib import Path

import pytest

from support import read_results, shell

OPTIONS = "--synthetic", "--size", "tiny", "--backend", "kaldi", "--nj", 2
QUICK = """
position_dependent_phones=true
mono_options=(--num-iters 12 --max-iter-inc 9)
triphone_leaves=200
triphone_gaussians=400
triphone_options=(--num-iters 6 --realign-iters 3)
decode_options=(--beam 11 --lattice-beam 3)
lm_weights=10,16
"""


@pytest.fixture(autouse=True)
def settings(kaldi_root, workdir):
    Path("run/conf").mkdir(parents=True)
    Path("run/conf/kaldi.conf").write_text(QUICK)


def test_an4_decodes_with_triphones_and_scores_their_words():
    shell("kaldi-plugins", "recipe", "an4", "run", *OPTIONS, "--systems", "cms")
    results = read_results(Path("run/exp/results.tsv"))
    assert results["cms", "matched", "wer"] < min(50, results["cms", "mismatched", "wer"])
    assert "confidence" in {system for system, _, _ in results}
    assert (
        Path("run/exp/cms/model/final.mdl").read_bytes()
        == Path("run/exp/cms/model/tri/final.mdl").read_bytes()
    )


def test_hub4_adapts_by_map_and_fmllr():
    Path("run/conf/segmenter.synthetic.conf").write_text(
        "--num-gauss=4\n--min-class-frames=500\n--augment=0\n"
    )
    shell("kaldi-plugins", "recipe", "hub4", "run", *OPTIONS, "--systems", "VII-unsupervised")
    assert read_results(Path("run/exp/results.tsv"))["VII-unsupervised", "test-wideband", "wer"] < 40
    assert len(list(Path("run/exp/cms/models-tree/classes").glob("*.mdl"))) > 1
    assert list(Path("run/exp/VII-unsupervised/kaldi").glob("*/lattices/trans.1"))
