"""docs/stages.md: its table and its examples."""

import re
from pathlib import Path

import numpy as np

from kaldi_plugins.io.resources import shipped
from kaldi_plugins.registry import our_stage_names

from support import read_table, shell, write_table

PAGE = (Path(__file__).parents[2] / "docs/stages.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_table_is_that_of_the_declarations(cli):
    assert cli("list-stages", *our_stage_names()).stdout in PAGE, "paste what list-stages prints"


def test_the_commands_run_on_the_pages_files(cli, workdir):
    rasta, whiten = blocks("python")
    assert rasta == shipped("egs", "aurora2", "conf", "rasta.py").read_text()
    Path("conf").mkdir()
    Path("conf/rasta.py").write_text(rasta)
    Path("conf/whiten.py").write_text(whiten)
    Path("conf/mfcc.conf").write_text("--use-energy=false\n")
    random = np.random.default_rng(0)
    features = {"u": random.normal(size=(500, 13)) @ random.normal(size=(13, 13)) + 60 * np.eye(13)[0]}
    for part in "train", "test":
        Path("data", part).mkdir(parents=True)
        Path("data", part, "utt2spk").write_text("u s\n")
        write_table(f"ark,scp:data/{part}/feats.ark,data/{part}/feats.scp", features)
    Path("local").symlink_to(shipped("local"))
    shell("bash", "-e", input="".join(block for block in blocks("sh") if " recipe " not in block))
    assert read_table("scp:data/test_rasta/feats.scp")["u"].shape == (500, 13)
    white = read_table("scp:data/test_white/feats.scp")["u"]
    np.testing.assert_allclose(np.cov(white.T), np.eye(13), atol=0.02)
