"""A program or script that was written against a release still finds all that it may use."""

import inspect
import json
import math
import os
import pkgutil
import subprocess
from inspect import Parameter
from pathlib import Path

import pytest

from kaldi_plugins.cli.tools import load_tool
from kaldi_plugins.options import StandardOptions, flags_of

from released_uses import RELEASES

ROOT = Path(__file__).parents[2]
NAMES, TOOLS, SCRIPTS = (
    {release.name: json.loads((release / f"{name}.json").read_text()) for release in RELEASES}
    for name in ("python", "tools", "scripts")
)


def each_of(records):
    pairs = [(release, name) for release, record in records.items() for name in record if " " not in name]
    return pytest.mark.parametrize(("release", "name"), pairs)


def broken_calls(function, recorded):
    """Each old parameter keeps its name, its place and its default, and no new one is required."""
    now = list(inspect.signature(function).parameters.values())
    by_name, known = {parameter.name: parameter for parameter in now}, set()
    for place, (name, kind, *default) in enumerate(line.split(" ", 2) for line in recorded):
        if name not in by_name:
            yield f"{name} is gone"
        elif kind != "KEYWORD_ONLY" and (now.index(by_name[name]), by_name[name].kind.name) != (place, kind):
            yield f"{name} has moved"
        elif default and [repr(by_name[name].default)] != default:
            yield f"the default of {name} was {default[0]}"
        known.add(name)
    for parameter in now:
        is_starred = parameter.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
        if parameter.name not in known and parameter.default is Parameter.empty and not is_starred:
            yield f"{parameter.name} is new and required"


def test_each_kind_of_break_is_noticed():
    recorded = ["a POSITIONAL_OR_KEYWORD", "b POSITIONAL_OR_KEYWORD 1", "c KEYWORD_ONLY 2"]
    assert list(broken_calls(lambda a, b=1, c=2, d=3: None, recorded)) == []
    faults = ["a has moved", "b is gone", "the default of c was 2", "d is new and required"]
    assert list(broken_calls(lambda d, a, *, c=3: None, recorded)) == faults


@pytest.mark.parametrize(
    ("release", "package"),
    sorted({(release, path.partition(":")[0]) for release, names in NAMES.items() for path in names}),
)
def test_python_names_and_signatures_hold(release, package):
    if package == "kaldi_plugins.lhotse":
        pytest.importorskip("lhotse")
    faults = []
    for path, recorded in NAMES[release].items():
        module, _, name = path.partition(":")
        if module != package:
            continue
        assert name.partition(".")[0] in pkgutil.resolve_name(package).__all__
        value = pkgutil.resolve_name(path)
        if recorded is not None:
            faults += [f"{path}: {fault}" for fault in broken_calls(value, recorded)]
    assert faults == []


def argument_counts(usage):
    least = sum(word[0] == "<" and not word.endswith("...") for word in usage)
    return least, math.inf if any(word.endswith("...") for word in usage) else len(usage)


@each_of(TOOLS)
def test_a_tool_takes_its_arguments_and_flags(release, name):
    tool, tools = load_tool(name), TOOLS[release]
    (least, most), (old_least, old_most) = map(argument_counts, (tool.usage().split()[3:], tools[name]))
    assert least <= old_least
    assert most >= old_most
    flags = tool.own_flags | flags_of(StandardOptions)
    for key in (key for key in tools if key.startswith(f"{name} --")):
        flag, (default, kinds, low, high) = flags[key.partition(" --")[2]], tools[key]
        # Unless --data-dir or --fbank-config says otherwise, these two act as before: see test_stored_files.
        derived = release == "0.1.0" and default == "mfcc" and "data-dir" in flags
        assert flag.default == (None if derived else default), key
        assert {*(kind.__name__ for kind in flag.kinds), *flag.choices} >= set(kinds), key
        assert flag.low is None or (low is not None and flag.low <= low), key
        assert flag.high is None or (high is not None and flag.high >= high), key


@each_of(SCRIPTS)
def test_a_step_or_recipe_takes_its_arguments_and_options(release, name, workdir):
    def output(*arguments):
        """With a kaldi-plugins that fails at once, so that the script gets no further than its arguments."""
        environment = {**os.environ, "PATH": f"{workdir}:{os.environ['PATH']}"}
        result = subprocess.run([ROOT / name, *arguments], capture_output=True, text=True, env=environment)
        return result.stdout + result.stderr

    (workdir / "kaldi-plugins").write_text("#!/bin/sh\nexit 1\n")
    (workdir / "kaldi-plugins").chmod(0o755)
    (options, least, most), usage = SCRIPTS[release][name], output("--help")
    assert [option for option in options if f"--{option}" not in usage] == []
    if most:
        assert "got 9 arguments" in output(*["absent"] * 9)
        for count in {least, most}:
            assert f"got {count} arguments" not in output(*(f"absent{n}" for n in range(count)))
