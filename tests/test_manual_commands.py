"""The commands of the README and of docs/kaldi.md, as they stand there."""

import re
from pathlib import Path

import numpy as np
import soundfile

from kaldi_plugins.features.resample import resample
from kaldi_plugins.io import Waveform, read_audio
from kaldi_plugins.io.text import read_map, write_map

from support import read_table, shell, write_table

ROOT = Path(__file__).parents[1]
# For Kaldi's scripts: our steps of the same arguments, and a trainer that only looks for its input.
STAND_INS = {
    "steps/make_mfcc.sh": 'exec local/make_mfcc.sh "$@"',
    "steps/compute_cmvn_stats.sh": 'exec local/compute_cmvn_stats.sh "$@"',
    "steps/train_mono.sh": 'test -s "$5/feats.scp" -a -s "$5/cmvn.scp"',
}


def blocks(page):
    """Of a diff, what it leaves."""
    found = re.findall(r"```(sh|diff)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    return [re.sub(r"(?m)^-.*\n|^[+ ]", "", text) if kind == "diff" else text for kind, text in found]


def speech(corpora, count):
    paths = sorted((corpora / "librispeech/chapters/26/496").glob("*.flac"))
    return [read_audio(path).samples[: 5 * 16000] for path in paths[:count]]


def test_the_readme_goes_from_an_audio_file_to_words(corpora, workdir):
    samples = resample(np.concatenate([np.zeros(3 * 16000), *speech(corpora, 1)]), 16000, 44100) / 32768
    soundfile.write("talk.mp3", np.column_stack([samples, samples]), 44100)
    install, *commands = blocks("README.md")[0].splitlines(keepends=True)
    assert install.startswith("pip install")
    assert re.search(
        r"speaker1: it was now .* the plague", shell("bash", "-e", input="".join(commands)).stdout
    )
    assert re.match(r"1\n00:00:0[23],\d+ --> ", Path("talk.srt").read_text())


def test_each_swap_of_the_kaldi_page_runs(corpora, workdir):
    install, stock, *swaps, _on_a_cluster = blocks("docs/kaldi.md")
    (recipe := workdir / "egs/my_corpus/s5").mkdir(parents=True)
    shell("bash", "-e", input=install)
    for name, text in STAND_INS.items():
        (recipe / name).parent.mkdir(exist_ok=True)
        (recipe / name).write_text(f"#!/bin/sh\n{text}\n")
        (recipe / name).chmod(0o755)
    (recipe / "conf").mkdir(exist_ok=True)
    (recipe / "conf/mfcc.conf").write_text("--use-energy=false\n")
    for part, count in ("train", 6), ("test", 1), ("shows", 1):
        (data := recipe / "data" / part).mkdir(parents=True)
        audio = {f"s{n}-u": Waveform(samples, 16000) for n, samples in enumerate(speech(corpora, count))}
        write_table(f"ark,scp:{data}/wav.ark,{data}/wav.scp", audio)
        write_map(data / "utt2spk", {key: key[:2] for key in audio})

    def whole(swap):
        """A diff shows only a part of the loop."""
        if swap.startswith("done"):
            return f"for x in; do :\n{swap}"
        swap = f"for x in train test; do\n{swap}" if swap.startswith("  ") else swap
        return swap + ":\ndone\n" * (swap.count("for x") - swap.count("done"))

    (add_deltas := workdir / "add-deltas").write_text('#!/bin/sh\nexec kaldi-plugins add-deltas "$@"\n')
    add_deltas.chmod(0o755)
    script = "".join(
        [f"train_cmd=local/run_jobs.sh sdata=data PATH={workdir}:$PATH\n", stock, *map(whole, swaps)]
    )
    script = (
        re.sub(r"--nj 8", "--nj 1", script) + 'kaldi-plugins copy-feats "${feats/JOB/test}" ark:piped.ark\n'
    )
    shell("bash", "-e", input=script, cwd=recipe)
    for name in "test_restored", "test_robust", "test_heq":
        assert list(read_map(recipe / "data" / name / "feats.scp")) == ["s0-u"]
    assert read_map(recipe / "data/shows_cut/segments")
    assert read_table(f"ark:{recipe}/piped.ark")["s0-u"].shape[1] == 39
