import re
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.cli.tools import tool_names
from kaldi_plugins.io import Waveform
from kaldi_plugins.io.audio.wav import wav_bytes
from kaldi_plugins.io.text import read_map, write_map

from support import voiced_sound, write_table
from toy_speech import SPOKEN, write_corpus

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("egs/*/RESULTS.md"))]


def blocks(language, text):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_python_examples_run(cli, workdir, capfdbinary):
    Path("conf").mkdir()
    Path("conf/mfcc.conf").write_text("--use-energy=false\n")
    Path("speech.wav").write_bytes(
        wav_bytes(np.concatenate([voiced_sound(1, seed=n) for n in range(3)]), 16000)
    )
    write_corpus(workdir / "data/train", 30, seed=0)
    write_corpus(workdir / "data/dev", 20, seed=1)
    audio = {f"u{n}": Waveform(voiced_sound(1.5, seed=n), 16000) for n in range(8)}
    write_table("ark,scp:wav.ark,data/train/wav.scp", audio)
    # Some wrong words, for the confidence model to learn from.
    write_map(
        "data/dev/text", {key: text.replace("ba", "d") for key, text in read_map("data/dev/text").items()}
    )
    Path("lexicon.txt").write_text("".join(f"{word} {phones}\n" for word, phones in SPOKEN))
    cli("prepare-lang", "lexicon.txt", "data/lang")
    cli("train-gmm-hmm", "--num-iterations=2", "data/train", "data/lang", "exp/mono")
    cli("make-graph", "data/lang", "exp/mono/final.mdl", "exp/mono/HCLG.fst")

    page = (ROOT / "docs/python.md").read_text()
    exec("\n".join(blocks("python", page if find_spec("lhotse") else page.partition("## lhotse")[0])), {})
    assert re.search(rb"\d s: \w+", capfdbinary.readouterr().out)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_steps_and_tools_exist(page):
    text = page.read_text()
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    assert [step for step in re.findall(r"local/\w+\.sh", text) if not (ROOT / step).exists()] == []
    tools = re.findall(r"(?:^ *|`)kaldi-plugins ([a-z][a-z0-9-]+)(?![a-z0-9-]| --plugin)", text, re.MULTILINE)
    assert set(tools) <= set(tool_names())
