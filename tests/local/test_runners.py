"""Whatever a path holds, it reaches the tool through each of Kaldi's runners."""

import os
from pathlib import Path

import pytest

from kaldi_plugins.io import Waveform

from support import read_table, shell, voiced_sound, write_table

LOCAL = Path(__file__).parents[2] / "local"
# Stands in for qsub and sbatch: it runs the tasks of an array on this machine.
SUBMIT = """#!/usr/bin/env bash
first=1 last=1
if [[ $* =~ (-t|--array)\\ ([0-9]+)[:-]([0-9]+) ]]; then first=${BASH_REMATCH[2]} last=${BASH_REMATCH[3]}; fi
for task in $(seq "$first" "$last"); do SGE_TASK_ID=$task SLURM_ARRAY_TASK_ID=$task bash "${!#}"; done
if [[ $0 == *sbatch ]]; then echo 'Submitted batch job 1'; else echo 'Your job 1 ("x") has been submitted'; fi
"""


def make_mfccs(data, cmd):
    """As in Kaldi's recipes, path.sh sets the C locale, in which bash prints nothing beyond ASCII."""
    Path("path.sh").write_text("export LC_ALL=C\n")
    Path("größe $`1`.conf").write_text("--num-ceps=7\n")
    Path(data).mkdir()
    write_table(f"ark,scp:wav.ark,{data}/wav.scp", {key: Waveform(voiced_sound(), 16000) for key in "ab"})
    Path(data, "utt2spk").write_text("a a\nb b\n")
    shell(LOCAL / "make_mfcc.sh", "--nj", 2, "--cmd", cmd, "--mfcc-config", "größe $`1`.conf", data)
    assert [matrix.shape[1] for matrix in read_table(f"scp:{data}/feats.scp").values()] == [7, 7]


def test_through_the_local_runner(workdir):
    make_mfccs("l'été 语音", "run_jobs.sh")


def test_no_quote_hides_the_variable_that_a_queue_puts_in_the_place_of_job():
    script = f'. "{LOCAL}/lib/step.sh"; word=$(quote_for_runner "$1"); n=7; eval "echo ${{word//JOB/\\$n}}"'
    quoted = shell("bash", "-c", script, "-", "l'été 语音/JOB/*", env={**os.environ, "LC_ALL": "C"})
    assert quoted.stdout == "l'été 语音/7/*\n"


@pytest.mark.parametrize("runner", ["run.pl", "queue.pl", "slurm.pl"])
def test_through_kaldis(kaldi_root, workdir, monkeypatch, runner):
    Path("bin").mkdir()
    for name in "qsub", "sbatch":
        Path("bin", name).write_text(SUBMIT)
        Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{workdir / 'bin'}:{os.environ['PATH']}")
    make_mfccs("données_语音", kaldi_root / "egs/wsj/s5/utils/parallel" / runner)
