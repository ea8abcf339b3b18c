from importlib import import_module

import pytest

from kaldi_plugins import __version__
from kaldi_plugins.cli.overview import TASKS
from kaldi_plugins.cli.tools import module_names, tool_names
from kaldi_plugins.io import Waveform

from support import read_table, voiced_sound, write_table


@pytest.fixture
def mfcc(cli, workdir):
    write_table("ark:wav.ark", {"a": Waveform(voiced_sound(), 16000)})

    def compute(*flags):
        cli("compute-mfcc-feats", *flags, "ark:wav.ark", "ark:out.ark")
        return read_table("ark:out.ark")["a"]

    return compute


@pytest.mark.parametrize("flags", [["--num-ceps=7"], ["--num_ceps=7"], ["--num-ceps", "7"]])
def test_spellings_of_a_flag(mfcc, flags):
    assert mfcc(*flags).shape[1] == 7


def test_a_bare_flag_is_true(mfcc):
    assert abs(mfcc("--subtract-mean").mean(axis=0)).max() < 1e-4 < abs(mfcc().mean(axis=0)).max()


def test_the_command_line_wins_over_a_config_that_follows_it(mfcc, workdir):
    (workdir / "a.conf").write_text("# comment\n--num-ceps=5  # five\n\n--frame-shift=20\n")
    assert mfcc("--config=a.conf").shape == (24, 5)
    assert mfcc("--num-ceps=9", "--config=a.conf").shape == (24, 9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--num-cepz=3 ark:a ark:b", "unknown option --num-cepz; did you mean --num-ceps?"),
        ("-num-ceps=3 ark:a ark:b", "did you mean --num-ceps=3?"),
        ("--num-ceps=3.5 ark:a ark:b", "--num-ceps=3.5 is not valid; give an integer"),
        ("--dither=0,5 ark:a ark:b", "decimal comma"),
        ("--dither=nan ark:a ark:b", "--dither=nan is not valid"),
        ("--dither=-1 ark:a ark:b", "too small"),
        ("--use-energy=maybe ark:a ark:b", "true or false"),
        ("--window-type=box ark:a ark:b", "povey or hamming"),
        ("--config=absent.conf ark:a ark:b", "absent.conf"),
        ("ark:a", "<wav-rspecifier> <feats-wspecifier>"),
        ("wav.scp ark:b", "did you mean 'scp:wav.scp'?"),
    ],
)
def test_bad_arguments_get_one_line(arguments, message, cli, workdir):
    assert message in cli.fails("compute-mfcc-feats", *arguments.split())
    assert not list(workdir.iterdir())


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("add-delta", "add-deltas"), ("apply_cdcn.sh", "apply-cdcn"), ("mfcc", "compute-mfcc-feats")],
)
def test_a_misspelt_tool_gets_a_suggestion(typed, meant, cli):
    assert f"did you mean {meant}?" in cli.fails(typed)


@pytest.mark.parametrize("tool", tool_names())
def test_every_tool_has_an_example_and_the_version(tool, cli):
    assert "Example: " in cli(tool, "--help").stdout
    assert cli(tool, "--version").stdout == f"{__version__}\n"


def test_every_tool_names_its_task():
    assert {
        import_module(f"kaldi_plugins.cli.tools.{name.replace('-', '_')}").TASK for name in module_names()
    } <= set(TASKS)


def test_help_is_by_task_with_the_internals_last(cli):
    sections = {part.partition(":")[0]: part for part in cli("--help").stdout.split("\n\n")}
    assert list(sections)[1:] == list(TASKS.values())
    assert "  apply-cdcn  " in sections[TASKS["robust"]]
    assert "gather-feats, " in sections[TASKS["internal"]]
    assert set(tool_names()) <= set(" ".join(sections.values()).replace(",", "").split())
    assert cli("help", "apply-cdcn") == cli("apply-cdcn", "--help")


def test_help_gives_defaults(cli):
    assert "[23]" in next(
        line for line in cli("compute-fbank-feats", "-h").stdout.split("\n") if "bins" in line
    )
