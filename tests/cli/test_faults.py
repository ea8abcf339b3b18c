"""Full disks, closed pipes and signals."""

import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from kaldi_plugins.io import TableWriter

from support import assert_tables_close, read_table, write_table

TOOL = [sys.executable, "-m", "kaldi_plugins", "copy-feats"]
TABLE = {f"u{n:03}": np.full((100, 13), float(n)) for n in range(200)}


@pytest.fixture(autouse=True)
def features(workdir):
    write_table("ark,scp:in.ark,in.scp", TABLE)


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize("rspecifier", ["ark:in.ark", "scp:in.scp"])
def test_writing_over_the_input_is_safe(rspecifier, cli):
    cli("copy-feats", rspecifier, "ark,t,scp:in.ark,in.scp")
    assert_tables_close(read_table("scp:in.scp"), TABLE)


def test_a_link_and_a_mode_outlive_a_rewrite(cli):
    Path("out.ark").symlink_to("in.ark")
    Path("in.ark").chmod(0o640)
    cli("copy-feats", "ark:in.ark", "ark,t:out.ark")
    assert Path("out.ark").is_symlink()
    assert Path("in.ark").read_bytes().startswith(b"u000  [")
    assert Path("in.ark").stat().st_mode & 0o777 == 0o640


def test_dev_stdout_does_not_replace_the_file_behind_it():
    Path("log").write_text("earlier\n")
    with open("log", "a") as log:
        subprocess.run([*TOOL, "--write-num-frames=ark,t:/dev/stdout", "ark:in.ark", "ark:out"], stdout=log)
    assert Path("log").read_text().startswith("earlier\nu000 100\n")


def test_a_disk_that_fills_up_names_the_file_and_changes_nothing():
    write_table("ark,scp:out.ark,out.scp", {"earlier": np.eye(2)})
    before = contents()
    result = subprocess.run(
        [*TOOL, "ark:in.ark", "ark,scp:out.ark,out.scp"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    )
    assert result.returncode == 1
    assert result.stderr == "ERROR (copy-feats): cannot write 'out.ark': File too large\n"
    assert contents() == before


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize(("name", "called"), [("-", "to standard output"), ("/dev/full", "'/dev/full'")])
def test_a_full_device_gets_one_line(name, called):
    with open("/dev/full", "w") as full:
        result = subprocess.run([*TOOL, "ark:in.ark", f"ark:{name}"], stdout=full, stderr=subprocess.PIPE)
    assert result.returncode == 1
    assert result.stderr.decode() == f"ERROR (copy-feats): cannot write {called}: No space left on device\n"


@pytest.mark.parametrize("wspecifier", ["ark:-", "ark:| head -c 4"])
def test_a_consumer_that_stops_early_causes_no_complaint(wspecifier):
    command = [*TOOL, "--nj=2", "ark:cat in.ark |", wspecifier]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as tool:
        assert tool.stdout.read(4) == b"u000"
        tool.stdout.close()
        assert b"Traceback" not in (log := tool.stderr.read())
    assert (tool.returncode, b"ERROR" in log) == (128 + signal.SIGPIPE, False)


def test_the_next_tool_in_a_pipeline_does_not_take_a_part_for_the_whole(cli):
    with open("in.scp", "a") as script:
        script.write("z absent\n")
    cli.fails("copy-feats", "scp:in.scp", "ark:| cat >part.ark")
    assert "FAILED" in cli.fails("copy-feats", "ark:part.ark", "ark:out.ark")
    assert_tables_close(read_table("ark,p:part.ark"), TABLE)


def test_an_error_half_way_through_a_pipe_does_not_hang_the_workers(cli):
    assert "duplicate key" in cli.fails("copy-feats", "--nj=2", "ark:cat in.ark in.ark |", "ark:out.ark")


@pytest.mark.parametrize(("number", "nj"), [(signal.SIGINT, 1), (signal.SIGTERM, 2), (signal.SIGKILL, 2)])
def test_a_signal_leaves_earlier_outputs_and_no_process(number, nj):
    write_table("ark,scp:out.ark,out.scp", {"earlier": np.eye(2)})
    before = contents()
    with subprocess.Popen(
        [*TOOL, f"--nj={nj}", "ark:-", "ark,scp:out.ark,out.scp"],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as tool:
        tool.stdin.write(before["in.ark"])  # far more than a pipe holds, so the tool is now at work
        tool.stdin.flush()
        tool.send_signal(number)
        log = tool.stderr.read()  # ends only when the workers have gone too
    assert tool.returncode == -number
    if number != signal.SIGKILL:
        assert (log, contents()) == (b"ERROR (copy-feats): interrupted\n", before)
        return
    assert contents().items() > before.items()
    subprocess.run([*TOOL, "ark:in.ark", "ark,scp:out.ark,out.scp"], check=True)
    assert contents().keys() == before.keys()
    assert_tables_close(read_table("scp:out.scp"), TABLE)


def test_the_temporary_file_of_a_living_process_is_left_alone():
    with TableWriter("ark:slow.ark") as writer:
        writer.write("a", np.eye(2))
        subprocess.run([*TOOL, "ark:in.ark", "ark:quick.ark"], check=True)
    assert list(read_table("ark:slow.ark")) == ["a"]


def test_a_kill_between_two_renames_leaves_no_old_scp_into_a_new_archive():
    script = """
import os, numpy
from kaldi_plugins.io import TableWriter
def rename_and_die(*names, rename=os.replace):
    rename(*names)
    os.kill(os.getpid(), 9)
os.replace = rename_and_die
with TableWriter("ark,scp:in.ark,in.scp") as writer:
    writer.write("v000", numpy.eye(2))
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert list(read_table("ark:in.ark")) == ["v000"]
    assert not Path("in.scp").exists()
