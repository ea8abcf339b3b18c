"""``kaldi-plugins --help``: the tools by task."""

import ast
import difflib
import textwrap
from pathlib import Path
from typing import NamedTuple

from kaldi_plugins.cli import tools

TASKS = {
    "audio": "Clean up and cut audio",
    "features": "Compute features",
    "robust": "Make features robust to noise and channel",
    "recognise": "Recognise speech, with word confidences",
    "score": "Score and plot",
    "recipes": "Run recipes and prepare data",
    "internal": "Called by the steps and recipes",
}
_WIDTH = 110


class Entry(NamedTuple):
    name: str
    task: str
    summary: str


def overview() -> str:
    entries = [describe(name) for name in tools.tool_names()]
    sections = ["Usage: kaldi-plugins TOOL [options] ARGUMENTS\nEach tool has --help, with an example."]
    for task, heading in TASKS.items():
        members = [entry for entry in entries if entry.task == task]
        if task == "internal":
            lines = [_fill(", ".join(entry.name for entry in members), "  ")]
        else:
            lines = [_fill(entry.summary, f"  {entry.name:<24} ") for entry in members]
        sections.append("\n".join([f"{heading}:", *lines]))
    return "\n\n".join(sections)


def describe(name: str) -> Entry:
    """From the tool's source: importing them all is slow, and fails if one lacks an optional package."""
    source = Path(tools.__file__).with_name(f"{name.replace('-', '_')}.py")
    module = ast.parse(source.read_bytes())
    constants = {
        ast.unparse(node.targets[0]): node.value for node in module.body if isinstance(node, ast.Assign)
    }
    task = ast.literal_eval(constants["TASK"]) if "TASK" in constants else "internal"
    return Entry(name, task, (ast.get_docstring(module) or "").partition("\n")[0])


def suggestion(mistyped: str) -> str:
    """The tools whose names hold the word, or else the nearest."""
    word, names = mistyped.lower().replace("_", "-").removesuffix(".sh"), tools.tool_names()
    close = [name for name in names if f"-{word}-" in f"-{name}-"] or difflib.get_close_matches(
        word, names, n=1
    )
    return f"did you mean {' or '.join(close)}?" if close else "see --help"


def _fill(text: str, lead: str) -> str:
    indent = " " * len(lead)
    return textwrap.fill(text, _WIDTH, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False)
