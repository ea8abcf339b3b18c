"""The rows of a grid as the shell variables that a recipe's commands are written in."""

import re
import shlex
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from kaldi_plugins.errors import InputError
from kaldi_plugins.options import format_value
from kaldi_plugins.report.systems import Link, System

_TRAINERS = {"cepstral_norm": "", "vts": "train_cdcn"}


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
    if link.stage == "restore":
        return Steps("restore_data", link.options)
    step = f"apply_{link.stage}"
    if link.stage == "cepstral_norm" and link.train is not None:
        # Clean training data takes the clean codebook.
        return Steps(step, link.options, "train_codebook", link.train, ("--noise-frames=0",), "--codebook")
    return Steps(step, link.options, _TRAINERS.get(link.stage, f"train_{link.stage}"), link.train or ())


def shell_rows(systems: Sequence[System]) -> list[str]:
    """The array ``selected``, and ``read_row SYSTEM[/audio/N|/features/N]``, which fails past the end."""
    cases = [f"  {key}) {'; '.join(lines)} ;;" for system in systems for key, lines in _rows(system)]
    names = _assignments({"selected": tuple(system.name for system in systems)})
    return [*names, "read_row() { case $1 in", *cases, "  *) return 1 ;;", "esac; }"]


def flat_settings(system: System) -> list[str]:
    """A system of one stage, as the first release's run.sh reads it."""
    if system.audio or system.before or system.recogniser:
        raise InputError(
            f"{system.name} needs a newer run.sh; delete run.sh and local/, and lay the recipe out"
        )
    return _assignments(_spectrum(system) | steps_of(system.chain[0])._asdict())


def _rows(system: System) -> Iterator[tuple[str, list[str]]]:
    audio = '"$data"'
    for number, link in enumerate(system.audio, 1):
        src, audio = audio, f'"$exp"/audio/{_folder(system.audio[:number])}'
        yield f"{system.name}/audio/{number}", _link_row(link, src, audio)

    own_features = bool(system.audio or system.envelope != "fft" or system.vtln or system.features)
    features = f'"$exp"/{system.name}/raw' if own_features else '"$exp"/fbank'
    for number, link in enumerate(system.chain, 1):
        folder = f"/{number}-{link.stage}" if number < len(system.chain) else ""
        src, features = features, f'"$exp"/{system.name}{folder}'
        yield f"{system.name}/features/{number}", _link_row(link, src, features)

    # A recogniser that is left as it is needs only the test set, unless a later stage is trained on the way.
    trains = system.vtln or any(steps_of(link).trainer for link in system.chain[0 if own_features else 1 :])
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
    return re.sub(r"[^\w+-]", "_", "+".join(link.stage for link in links)) + suffix


def _assignments(values: Mapping[str, object]) -> list[str]:
    return [
        f"{name}=({shlex.join(value)})"
        if isinstance(value, tuple)
        else f"{name}={shlex.quote(format_value(value))}"
        for name, value in values.items()
    ]
