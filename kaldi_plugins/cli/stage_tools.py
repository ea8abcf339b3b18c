"""The tools that follow from a stage's declaration: one to apply it, and one to train its model."""

import dataclasses
import re
from collections.abc import Sequence
from inspect import Parameter
from typing import Any

from kaldi_plugins.cli.arguments import Tool
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.options import MfccOptions
from kaldi_plugins.options import Options, StandardOptions, flags_of, option
from kaldi_plugins.registry import find_stage, has_stage
from kaldi_plugins.stage import Binding, Stage
from kaldi_plugins.stages.runner import declared

# The stages of the models that are not named after them, so that no other has to be imported to find out.
_MODEL_OF = {"codebook": "cepstral-norm"}
_RETRAINING = (
    "Its output only suits a recogniser that is trained on it, so apply it to training and test data alike."
)


@dataclasses.dataclass(frozen=True, kw_only=True)
class PluginOptions(Options):
    plugin: str | None = option(None, "The file that declares the stage")


def stage_tool(name: str, arguments: Sequence[str]) -> Tool | None:
    """The tool of that name, if the stage in the file of ``--plugin`` has one, or else a registered stage."""
    match = re.fullmatch(r"(?:apply|train)-([a-z0-9-]+)|compute-([a-z0-9-]+)-feats", name)
    if not match:
        return None
    word, file = match[1] or match[2], _plugin_file(arguments)
    source = file or _MODEL_OF.get(word, word)
    if not file and not has_stage(source):
        return None
    stage, further = find_stage(source), [PluginOptions] if file else []
    command = f"{name} --plugin={file}" if file else name
    if name == stage.training_tool:
        return _training_tool(stage, command, further)
    if name == stage.tool and not stage.own_tool:
        return _applying_tool(stage, command, further)
    raise InputError(
        f"the stage {stage.name} has only {' and '.join(filter(None, [stage.tool, stage.training_tool]))}"
    )


def _plugin_file(arguments: Sequence[str]) -> str | None:
    """It says what the other flags are, and so is looked for before they are parsed."""
    file = None
    for argument, following in zip(arguments, [*arguments[1:], ""], strict=False):
        if argument == "--plugin" or argument.startswith("--plugin="):
            file = following if argument == "--plugin" else argument.partition("=")[2]
    if file is not None and not file.endswith(".py"):
        raise InputError(f"--plugin={file} is not valid; give the file NAME.py that declares the stage")
    return file


def _applying_tool(stage: Stage, name: str, plugin: Sequence[type[Options]]) -> Tool:
    as_flag = stage.training and stage.training.needed
    further = [*([_model_flag(stage)] if as_flag else []), *declared.driver_options(stage), *plugin]
    words = [
        *(["model"] if stage.training and not as_flag else []),
        "wav_rspecifier" if stage.takes == "audio" else "feats_rspecifier",
        "wav_wspecifier" if stage.gives == "audio" else "feats_wspecifier",
    ]

    def main(*values: Any) -> None:
        *model, rspecifier, wspecifier = values[: len(words)]
        options = values[len(words) :]
        if as_flag:
            model = list(dataclasses.astuple(options[-len(further)]))
        declared.apply_stage(stage, options, model[0] if model else None, rspecifier, wspecifier)

    example = [*(["model.npz"] if "model" in words else []), _source(stage), "ark:out.ark"]
    doc = _help(stage.setup.doc, _RETRAINING if stage.needs_retraining else "", f"{name} {' '.join(example)}")
    return Tool(name, doc, _parameters(words, stage.setup, further), main)


def _training_tool(stage: Stage, name: str, plugin: Sequence[type[Options]]) -> Tool:
    words = ["wav_rspecifier" if stage.takes == "audio" else "feats_rspecifier", "model_out"]

    def main(rspecifier: str, model_out: str, *options: Options) -> None:
        declared.train_stage(stage, options, rspecifier, model_out)

    doc = _help(stage.training_doc, "", f"{name} {_source(stage)} model.npz")
    return Tool(name, doc, _parameters(words, stage.fit, [*declared.training_options(stage), *plugin]), main)


def _parameters(words: list[str], binding: Binding, further: list[type[Options]]) -> list[Parameter]:
    own = list(binding.option_classes.values())
    # An extractor may well share the flags of the MFCCs, and its seed.
    others = [kind for kind in (*further, StandardOptions) if kind is not MfccOptions]
    taken = {flag for kind in others for flag in flags_of(kind)} - {"seed"}
    if clashes := [flag for kind in own for flag in flags_of(kind) if flag in taken]:
        raise InputError(
            f"{binding.code.__qualname__} cannot have an option --{clashes[0]}: its tool has one"
        )
    named = [*((word, str) for word in words), *(("options", kind) for kind in (*own, *further))]
    return [Parameter(name, Parameter.POSITIONAL_ONLY, annotation=kind) for name, kind in named]


def _model_flag(stage: Stage) -> type[Options]:
    field = stage.model_name.replace("-", "_"), str | None, option(None, f"File from {stage.training_tool}")
    return dataclasses.make_dataclass("ModelOptions", [field], bases=(Options,), frozen=True, kw_only=True)


def _source(stage: Stage) -> str:
    return "scp:wav.scp" if stage.takes == "audio" else "scp:feats.scp"


def _help(doc: str, note: str, example: str) -> str:
    text, marker, examples = doc.partition("\n\nExample: ")
    ending = f"Example: {examples}" if marker else f"Example: kaldi-plugins {example}"
    return "\n\n".join(filter(None, [text, note, ending]))
