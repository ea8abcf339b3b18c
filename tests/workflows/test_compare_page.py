"""The commands of docs/compare.md as they stand there, with a model that real Kaldi trained on AN4."""

import re
from pathlib import Path

import pytest

from kaldi_plugins.io.text import read_map, write_map

from support import read_results, shell

PAGE = (Path(__file__).parents[2] / "docs/compare.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def make_recipe(corpora, kaldi_reference, a_speaker):
    for folder in "data/test", "exp/tri1/graph", "conf":
        Path(folder).mkdir(parents=True)
    Path("conf/mfcc.conf").write_text("--use-energy=false\n")
    Path("cafe.mp3").symlink_to(corpora / "noise/cafe.mp3")
    Path("exp/tri1/final.mdl").symlink_to(kaldi_reference / "an4-tri1/final.mdl")
    Path("exp/tri1/graph/HCLG.fst").symlink_to(kaldi_reference / "an4-tri1/HCLG.fst")
    Path("exp/tri1/graph/words.txt").symlink_to(kaldi_reference / "lang/words.txt")
    text = read_map(kaldi_reference / "an4-test.text")
    speakers = sorted((corpora / "an4/wav/an4test_clstk").iterdir())
    files = [file for folder in speakers for file in sorted(folder.iterdir())[:a_speaker]]
    audio = {f"{file.parent.name}-{file.stem}": file for file in files}
    write_map("data/test/wav.scp", audio)
    write_map("data/test/text", {key: text[key] for key in audio})
    write_map("data/test/utt2spk", {key: key[:4] for key in audio})


def test_the_page_leads_from_a_test_set_to_the_sentence(corpora, kaldi_reference, workdir, capsys):
    make_recipe(corpora, kaldi_reference, a_speaker=2)
    clean, noisy, line_to_add, on_features = (
        lambda block=block: shell("bash", "-e", input=f"decode_cmd=local/run_jobs.sh\n{block}")
        for block in blocks("sh")
    )
    assert clean().stdout.splitlines()[-1].startswith("Nothing helps beyond chance over 10 speakers")
    assert read_results(Path("exp/compare/results.tsv"))["none", "original", "wer"] < 25

    run = noisy()
    assert "with 3 cells kept from before" in run.stderr
    assert re.fullmatch(
        rf"Use restore, .*; add this line: {blocks('sh')[2]}", run.stdout.splitlines(True)[-1]
    )
    line_to_add()
    assert len(read_map("data/test_restored/wav.scp")) == 20

    shell("kaldi-plugins", "copy-data-dir", "data/test", "data/train")
    shell("local/make_mfcc.sh", "--nj", 1, "data/train")
    assert on_features().stdout.endswith(
        "local/apply_stage.sh vts exp/cdcn.npz data/test data/test_vts && "
        "steps/compute_cmvn_stats.sh data/test_vts\n"
    )
    figures = read_results(Path("exp/compare/results.tsv"))

    exec(*blocks("python"), {})
    printed = capsys.readouterr().out.split()
    assert float(printed[1]) == pytest.approx(figures["none", "original", "wer"], abs=0.01)
