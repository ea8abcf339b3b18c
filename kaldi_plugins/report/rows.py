"""The rows of a grid as the shell variables that a recipe's commands are written in."""

import inspect
import shlex
import sys
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.resources import shipped
from kaldi_plugins.options import format_value
from kaldi_plugins.registry import our_stage_names
from kaldi_plugins.report.systems import Link, System
from kaldi_plugins.stage import Stage


class Steps(NamedTuple):
    """``TRAINER.sh trainer_options DATA MODEL``, then ``STEP.sh step_options [MODEL] SRC DST``."""

    step: str
    step_options: tuple[str, ...]
    trainer: str = ""
    trainer_options: tuple[str, ...] = ()
    training_data_options: tuple[str, ...] = ()
    """Further options of the step, for the data that its model was trained on."""
    model_flag: str = ""
    """The option that takes the model, if that is no argument."""
    code: str = ""
    """A checksum of the stage's source, if it is not this package's."""


def steps_of(link: Link) -> Steps:
    stage, training = link.declared, link.declared.training
    is_ours = not link.stage.endswith(".py") and stage.name in our_stage_names()

    def step(general: str, flags: tuple[str, ...], *names: str) -> tuple[str, tuple[str, ...]]:
        """One that is named after the stage if there is one, since that is what a user would type."""
        for name in names if is_ours else ():
            if shipped("local", f"{_word(name)}.sh").exists():
                return _word(name), flags
        return general, (*flags, link.stage)

    applying = step("apply_stage", link.options, f"apply_{stage.name}", f"{stage.name}_data")
    steps = Steps(*applying, code="" if is_ours else _checksum(stage))
    if not training or (training.needed and link.train is None):
        return steps
    trainer, trainer_options = step("train_stage", link.train or (), f"train_{stage.model_name}")
    return steps._replace(
        trainer=trainer,
        trainer_options=trainer_options,
        training_data_options=training.flags_for_training_data,
        model_flag=f"--{stage.model_name}" if training.needed else "",
    )


def _checksum(stage: Stage) -> str:
    """Of the stage's file, or of the whole package that it is in."""
    top = sys.modules[stage.code.__module__.partition(".")[0]]
    files = [file for folder in getattr(top, "__path__", ()) for file in Path(folder).rglob("*.py")]
    return str(
        zlib.crc32(b"".join(file.read_bytes() for file in sorted(files) or [Path(inspect.getfile(top))]))
    )


def shell_rows(systems: Sequence[System]) -> list[str]:
    """The array ``selected``, and ``read_row SYSTEM[/audio/N|/features/N]``, which fails past the end."""
    cases = [f"  {key}) {'; '.join(lines)} ;;" for system in systems for key, lines in _rows(system)]
    names = _assignments({"selected": tuple(system.name for system in systems)})
    return [*names, "read_row() { case $1 in", *cases, "  *) return 1 ;;", "esac; }"]


def flat_settings(system: System) -> list[str]:
    """A system of one stage, as the first release's run.sh reads it."""
    if (
        system.audio
        or system.recogniser
        or len(system.chain) > 1
        or steps_of(system.chain[0]).step == "apply_stage"
    ):
        raise InputError(
            f"{system.name} needs a newer run.sh; delete run.sh and local/, and lay the recipe out"
        )
    return _assignments(_spectrum(system) | steps_of(system.chain[0])._asdict())


def _rows(system: System) -> Iterator[tuple[str, list[str]]]:
    audio = '"$data"'
    for number, link in enumerate(system.audio, 1):
        src, audio = audio, f'"$exp"/audio/{_folder(system.audio[:number])}'
        yield f"{system.name}/audio/{number}", _link_row(link, src, audio)

    extracts = system.chain[0].declared.is_extractor
    own_features = not extracts and bool(system.audio or system.has_own_spectrum)
    features = audio if extracts else f'"$exp"/{system.name}/raw' if own_features else '"$exp"/fbank'
    for number, link in enumerate(system.chain, 1):
        folder = f"/{number}-{_word(link.declared.name)}" if number < len(system.chain) else ""
        src, features = features, f'"$exp"/{system.name}{folder}'
        yield f"{system.name}/features/{number}", _link_row(link, src, features)

    # A recogniser that is left as it is needs only the test set, unless a later stage is trained on the way.
    on_own_data = system.chain[0 if own_features or (extracts and system.audio) else 1 :]
    trains = system.vtln or any(steps_of(link).trainer for link in on_own_data)
    parts = '"$all_parts"' if system.recogniser is None else "'train test'" if trains else "test"
    settings = {"own_features": own_features, "recogniser": system.recogniser or system.name}
    yield system.name, [*_assignments(_spectrum(system) | settings), f"audio={audio}", f"parts={parts}"]


def _link_row(link: Link, src: str, dst: str) -> list[str]:
    return [*_assignments(steps_of(link)._asdict()), f"src={src}", f"dst={dst}"]


def _spectrum(system: System) -> dict[str, object]:
    return {"envelope": system.envelope, "vtln": system.vtln, "feature_options": system.features}


def _folder(links: Sequence[Link]) -> str:
    """Named by what is done, so that systems which start alike share their audio."""
    flags = repr([link.options for link in links]).encode()
    suffix = f"-{zlib.crc32(flags):08x}" if any(link.options for link in links) else ""
    return "+".join(_word(link.declared.name) for link in links) + suffix


def _word(name: str) -> str:
    return name.replace("-", "_")


def _assignments(values: Mapping[str, object]) -> list[str]:
    return [
        f"{name}=({shlex.join(value)})"
        if isinstance(value, tuple)
        else f"{name}={shlex.quote(format_value(value))}"
        for name, value in values.items()
    ]
