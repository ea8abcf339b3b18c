from types import SimpleNamespace

import pytest

from kaldi_plugins.cli.launch import run

from toy_speech import SPOKEN, write_corpus


@pytest.fixture(scope="session")
def toy(tmp_path_factory):
    """A recogniser of the toy language, trained through the tools."""
    root = tmp_path_factory.mktemp("toy")
    write_corpus(root / "train", 150, seed=0)
    truth = write_corpus(root / "test", 20, seed=1)
    (root / "lexicon.txt").write_text("".join(f"{word} {phones}\n" for word, phones in SPOKEN))
    flags = "--num-gaussians=37", "--num-iterations=5", "--initial-realignments=2", "--realign-every=2"
    for command in (
        ["prepare-lang", "--num-silence-states=3", root / "lexicon.txt", root / "lang"],
        ["train-gmm-hmm", *flags, root / "train", root / "lang", root / "mono"],
        ["make-graph", root / "lang", root / "mono/final.mdl", root / "mono/HCLG.fst"],
    ):
        assert run(list(map(str, command))) == 0
    decoder = root / "mono/final.mdl", root / "mono/HCLG.fst", root / "lang"
    return SimpleNamespace(
        root=root,
        truth=truth,
        flags=flags,
        decoder=decoder,
        feats=f"scp:{root}/test/feats.scp",
        text=f"ark:{root}/test/text",
    )
