"""When commands run, and what turns them off."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.errors import InputError
from kaldi_plugins.io import read_audio
from kaldi_plugins.io.commands import SWITCH
from kaldi_plugins.io.streams import open_input

from support import assert_tables_close, read_table, write_table

TABLE = {"a": np.eye(2)}
TOOL = [sys.executable, "-m", "kaldi_plugins"]


@pytest.fixture(autouse=True)
def files(workdir, monkeypatch):
    monkeypatch.delenv(SWITCH, raising=False)
    write_table("ark:a.ark", TABLE)
    Path("in.scp").write_text("a touch ran; tail -c +3 a.ark |\n")
    Path("range.scp").write_text("a touch ran; tail -c +3 a.ark |[0:0]\n")
    Path("out.scp").write_text("a | cat >ran\n")
    Path("a.conf").write_text("--allow-commands=true\n--write-num-frames=ark:| cat >ran\n")


@pytest.mark.parametrize(
    "arguments",
    ["scp:in.scp ark:b", "scp:range.scp ark:b", "ark:a.ark scp:out.scp", "--config=a.conf ark:a.ark ark:b"],
)
def test_the_switch_stops_commands_that_come_from_files(arguments, cli, monkeypatch):
    assert "was not run" in cli.fails("copy-feats", "--allow-commands=false", *arguments.split())
    with monkeypatch.context() as patch:
        patch.setenv(SWITCH, "flase")
        assert "was not run" in cli.fails("copy-feats", "--allow-commands=true", *arguments.split())
    assert not Path("ran").exists()
    cli("copy-feats", *arguments.split())
    assert Path("ran").exists()


def test_what_the_user_typed_still_runs(cli):
    flags = "--allow-commands=false", "--write-num-frames=ark,t:| cat >frames"
    cli("copy-feats", *flags, "ark:cat a.ark |", "ark,scp:b.ark,| sort >b.scp")
    assert_tables_close(read_table("scp:b.scp"), TABLE)
    assert Path("frames").read_text() == "a 2\n"


def test_part_of_a_typed_command_is_not_typed(cli):
    typed = "scp:cat in.scp # touch ran; tail -c +3 a.ark |"
    assert "not run" in cli.fails("copy-feats", "--allow-commands=false", typed, "ark:b")


def test_the_switch_reaches_a_tool_inside_a_specifier(cli):
    nested = f"ark:'{sys.executable}' -m kaldi_plugins copy-feats scp:in.scp ark:- 2>log |"
    assert "status 1" in cli.fails("copy-feats", "--allow-commands=false", nested, "ark:b")
    assert "was not run" in Path("log").read_text()


def test_the_variable_reaches_python(monkeypatch):
    monkeypatch.setenv(SWITCH, "false")
    with pytest.raises(InputError, match="was not run"):
        read_audio("touch ran |")
    assert not Path("ran").exists()


def test_without_a_bar_nothing_runs():
    table = {"$(touch${IFS}ran)`touch${IFS}ran`;|": np.eye(2)}
    write_table("ark,scp:$(touch ran).ark,b.scp", table)
    assert_tables_close(read_table("scp:b.scp"), table)
    with pytest.raises(InputError, match="No such file"):
        read_audio(Path("touch ran |"))
    assert not Path("ran").exists()


def test_a_typed_command_gets_our_input_and_a_listed_one_does_not():
    Path("in.scp").write_text("a cat >eaten; tail -c +3 a.ark |\n")
    subprocess.run([*TOOL, "copy-feats", "scp:in.scp", "ark:b"], input=b"ours", check=True)
    assert Path("eaten").read_bytes() == b""
    subprocess.run([*TOOL, "copy-feats", "ark:cat |", "ark:c"], input=Path("a.ark").read_bytes(), check=True)
    assert_tables_close(read_table("ark:c"), TABLE)


# Like ffmpeg, it ignores SIGPIPE and takes a closed pipe for an error.
STUBBORN = "(trap '' PIPE; while cat a.ark; do :; done; exit 1) 2>/dev/null"


@pytest.mark.parametrize("rest", ["| head -c {}", "|head -c {} | cat", "| (head -c {}) && true"])
def test_a_command_is_not_blamed_when_the_next_has_read_enough(rest):
    command = f"{STUBBORN} {rest.format(Path('a.ark').stat().st_size)} |"
    assert_tables_close(read_table(f"ark:{command}"), TABLE)


@pytest.mark.parametrize("command", ["(cat a.ark; exit 3) | cat |", "(exit 3) | head -c 9 | cat |"])
def test_a_failure_early_in_a_pipeline_is_an_error(command):
    with pytest.raises(InputError, match="status 3"):
        read_table(f"ark:{command}")


@pytest.mark.parametrize(
    "command",
    [
        r"""echo 'a|b' "c|d\"|" e\|f $'g\'|' | tr a A""",
        'echo "$(echo "a|b" | tr a A)" `echo c | tr c C` $((1|2)) || echo no',
        "x='a|b'; echo ${x//|/-} >| out; cat out |& cat",
        "case b in a|b) echo yes;; esac; [[ b =~ a|b ]] && echo yes",
    ],
)
def test_a_bar_that_is_no_pipe_keeps_its_meaning(command):
    with open_input(f"{command} |") as stream:
        assert stream.read() == subprocess.check_output(["bash", "-c", command])
