"""``kaldi-plugins --help``: the tools by task."""

import ast
import difflib
import textwrap
from pathlib import Path
from typing import NamedTuple

from kaldi_plugins.cli import tools
from kaldi_plugins.errors import InputError
from kaldi_plugins.registry import find_stage, stage_names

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
    known = sorted(entries())
    sections = ["Usage: kaldi-plugins TOOL [options] ARGUMENTS\nEach tool has --help, with an example."]
    for task, heading in TASKS.items():
        members = [entry for entry in known if entry.task == task]
        if task == "internal":
            lines = [_fill(", ".join(entry.name for entry in members), "  ")]
        else:
            lines = [_fill(entry.summary, f"  {entry.name:<24} ") for entry in members]
        sections.append("\n".join([f"{heading}:", *lines]))
    return "\n\n".join(sections)


def entries() -> list[Entry]:
    found = {name: _describe_module(name) for name in tools.module_names()}
    for name in stage_names():
        for entry in _describe_stage(name):
            found.setdefault(entry.name, entry)
    return list(found.values())


def _describe_stage(name: str) -> list[Entry]:
    try:
        stage = find_stage(name)
    except InputError as error:  # another package's fault must not cost the whole list
        return [Entry(f"apply-{name}", "robust", f"Cannot be loaded: {error}")]
    task = "robust" if stage.takes != "audio" else "features" if stage.is_extractor else "audio"
    docs = {stage.tool: stage.setup.doc}
    if stage.training_tool:
        docs[stage.training_tool] = stage.training_doc
    return [Entry(tool, task, doc.partition("\n")[0]) for tool, doc in docs.items()]


def _describe_module(name: str) -> Entry:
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
