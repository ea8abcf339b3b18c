"""What `run` prints, and when it does a command again."""

import shlex
import shutil
from pathlib import Path

import pytest

from kaldi_plugins.io.resources import shipped

from support import shell

RECIPE = """#!/usr/bin/env bash
set -euo pipefail
. local/lib/script.sh; . local/lib/parallel.sh; . local/lib/commands.sh
force=false dry_run=${DRY_RUN:-false} code_version=${VERSION:-1} code=${PLUGIN:-}
"""
CHAIN = """
run local/first.sh --nj "${NJ:-1}" --config=conf/first.conf in exp/first
run local/second.sh exp/first exp/second
"""


def script(name, text):
    Path(name).write_text(text)
    Path(name).chmod(0o755)


def append(name, text):
    with open(name, "a") as file:
        file.write(text)


def made(**variables):
    printed = shell("env", *(f"{name}={value}" for name, value in variables.items()), "./run.sh").stdout
    return [line.split()[-1] for line in printed.splitlines() if "making" in line]


@pytest.fixture(autouse=True)
def recipe(workdir):
    shutil.copytree(shipped("local", "lib"), "local/lib")
    for folder in "in", "conf":
        Path(folder).mkdir()
    for name in "in/list", "conf/first.conf", "conf/implied.conf", "local/lib/own.sh":
        Path(name).write_text("# 1\n")
    script("local/first.sh", '#!/bin/sh\n. "$(dirname "$0")/lib/own.sh"\nmkdir -p $5\ncp $4/list $5\n')
    script("local/second.sh", "#!/bin/sh\nmkdir -p $2\ncat $1/list conf/implied.conf >$2/list\n")
    script("run.sh", RECIPE + CHAIN)


@pytest.mark.parametrize(
    ("edited", "redone"),
    [
        ("in/list", ["exp/first", "exp/second"]),
        ("conf/first.conf", ["exp/first"]),
        ("local/first.sh", ["exp/first"]),
        ("local/lib/own.sh", ["exp/first"]),
        ("local/second.sh", ["exp/second"]),
        ("conf/implied.conf", ["exp/second"]),
        ("run.sh", []),
    ],
)
def test_an_edit_redoes_what_reads_the_file(edited, redone):
    assert made() == ["exp/first", "exp/second"]
    append(edited, "# 2\n")
    assert made() == redone


def test_new_code_counts_but_the_number_of_jobs_does_not():
    made()
    assert made(NJ=8) == []
    assert made(VERSION=2) == made(VERSION=2, PLUGIN="edited") == ["exp/first", "exp/second"]


def test_a_failed_command_is_not_done():
    script("run.sh", RECIPE + r"run --makes exp/a test -f ready \&\& touch exp/a/result")
    shell("./run.sh", check=False)
    assert not Path("exp/a/result").exists()
    Path("ready").touch()
    assert made() == ["exp/a"]


def test_a_failed_background_job_stops_the_recipe_after_the_others():
    jobs = "(sleep 0.3; touch slow) & wait_until_fewer_than 2; false & wait_until_fewer_than 2"
    script("run.sh", f"{RECIPE}{jobs}; touch next")
    shell("./run.sh", check=False)
    assert Path("slow").exists()
    assert not Path("next").exists()


def test_awkward_words_are_printed_so_that_a_shell_reads_them_back():
    words = ["l'été $HOME", "", 'a "b" `c` & \\ *', "--x=1,2"]
    script("run.sh", f"{RECIPE}run --makes exp/a printf '[%s]' {shlex.join(words)}")
    printed = shell("env", "DRY_RUN=true", "./run.sh").stdout
    assert not Path("exp").exists()
    assert shell("bash", "-c", printed).stdout == "".join(f"[{word}]" for word in words)
    made()
    assert Path("exp/commands.log").read_text() == printed


def test_new_audio_under_the_same_lists_redoes_what_reads_a_fold():
    script(
        "local/prepare.sh",
        "#!/bin/sh\nmkdir -p $2/folds/1/test/data\necho $1 >$2/folds/1/test/data/wav.ark\n",
    )
    reader = "run --makes exp/a ls data/folds/1/test"
    script("run.sh", f"{RECIPE}run local/prepare.sh $NOISE data\n{reader}")
    assert made(NOISE="hum") == made(NOISE="hiss") == ["data", "exp/a"]
    assert made(NOISE="hiss") == []
