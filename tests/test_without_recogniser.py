"""The install of docs/install.md, which lacks the recogniser's packages."""

import os
import re
import sys
from importlib.metadata import requires
from pathlib import Path

import pytest

from kaldi_plugins.io import Waveform
from kaldi_plugins.io.text import write_map
from kaldi_plugins.registry import find_stage, stage_names

from support import read_table, shell, voiced_sound, write_table

ROOT = Path(__file__).parents[1]
ABSENT = ["kaldi_decoder", "kaldialign", "kaldifst", "kaldilm"]
RUN_TOOLS = """
import sys
from kaldi_plugins.cli.launch import run
for line in sys.stdin:
    assert run(line.split()) == 0, line
"""


@pytest.fixture
def environment(workdir):
    """In which no Python process, a job's included, can import them."""
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text(f"import sys\nsys.modules.update(dict.fromkeys({ABSENT}))\n")
    return {**os.environ, "PYTHONPATH": str(workdir / "site")}


def test_the_documented_command_installs_all_else_that_a_plain_one_does():
    (line,) = re.findall(
        r"^pip install --only-binary.*", (ROOT / "docs/install.md").read_text(), re.MULTILINE
    )
    plain = [each for each in requires("kaldi-plugins") if "extra ==" not in each]
    wanted = [each for each in plain if re.match(r"[\w-]+", each)[0].replace("-", "_") not in ABSENT]
    assert len(plain) - len(wanted) == len(ABSENT)
    assert sorted(re.findall(r'"(.*?)"', line)) == sorted(wanted)


def test_the_stages_and_their_steps_run(environment):
    Path("data").mkdir()
    Path("conf").mkdir()
    Path("conf/mfcc.conf").touch()
    audio = {f"u{n}": Waveform(voiced_sound(1.5, seed=n), 16000) for n in range(2)}
    write_table("ark,scp:wav.ark,data/wav.scp", audio)
    write_map("data/utt2spk", {key: key for key in audio})
    shell(ROOT / "local/make_mvdr.sh", "--nj", 2, "data", env=environment)
    shell(ROOT / "local/apply_cepstral_norm.sh", "--nj", 1, "data", "cms", env=environment)

    feats, wav = "scp:data/feats.scp", "scp:data/wav.scp"
    commands = [
        f"train-codebook {feats} codebook",
        f"train-cdcn --num-silence=2 --num-speech=4 {feats} cdcn",
        f"train-robust-frontend --noisy-frames=1000 {feats} robust-frontend",
        f"apply-cepstral-norm --stats=codebook --codebook=codebook {feats} ark:1.ark",
        f"apply-cdcn cdcn {feats} ark:2.ark",
        f"apply-vts cdcn {feats} ark:3.ark",
        f"apply-robust-frontend robust-frontend {feats} ark:4.ark",
        f"compute-fbank-feats {wav} ark:5.ark",
        f"segment-audio {wav} segments",
        "--help",
        *(
            f"{tool} --help"
            for tool in ("estimate-warp", "train-warp-gmm", "train-segmenter", "install-steps")
        ),
        *(f"{find_stage(name).tool} --help" for name in stage_names()),
    ]
    shell(sys.executable, "-c", RUN_TOOLS, input="\n".join(commands), env=environment)
    assert all(read_table(f"ark:{number}.ark").keys() == audio.keys() for number in range(1, 6))


def test_the_recogniser_says_in_one_line_what_it_lacks(environment):
    result = shell("kaldi-plugins", "decode-gmm", *"abcde", check=False, env=environment)
    (line,) = result.stderr.splitlines()
    assert "is missing; only the recogniser" in line
