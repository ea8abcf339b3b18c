"""The rows of a grid as the shell variables that a recipe's commands are written in."""

import inspect
import shlex
import sys
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from kaldi_plugins.errors import InputError
from kaldi_plugins.options import format_value
from kaldi_plugins.registry import our_stage_names
from kaldi_plugins.report.systems import Link, System
from kaldi_plugins.stage import Stage

_FIRST_STAGES = ("cepstral_norm", "cdcn", "vts", "robust_frontend")


def shell_rows(systems: Sequence[System]) -> list[str]:
    """Arrays of their names, and ``read_row SYSTEM[/audio/N|/features/N]``, which fails past the end."""
    cases = [f"  {key}) {'; '.join(lines)} ;;" for system in systems for key, lines in _rows(system)]
    shipped = tuple(system.name for system in systems if system.uses_shipped_model)
    names = _assignments(
        {"selected": tuple(system.name for system in systems), "with_shipped_model": shipped}
    )
    return [*names, "read_row() { case $1 in", *cases, "  *) return 1 ;;", "esac; }"]


def flat_settings(system: System) -> list[str]:
    """A system of one stage, as the first release's run.sh reads it."""
    link, *further = system.chain
    if system.audio or system.recogniser or further or link.stage not in _FIRST_STAGES:
        raise InputError(
            f"{system.name} needs a newer run.sh; delete run.sh and local/, and lay the recipe out"
        )
    row = _link_row(link)
    steps = {
        "step": f"apply_{link.stage}",
        "step_options": link.options,
        "trainer": f"train_{_word(link.declared.model_name)}" if row["has_model"] else "",
        "trainer_options": row["trainer_options"],
        "training_data_options": row["training_data_options"],
    }
    return _assignments(_spectrum(system) | steps)


def _rows(system: System) -> Iterator[tuple[str, list[str]]]:
    for number, link in enumerate(system.audio, 1):
        folder = _folder(system.audio[:number])
        yield f"{system.name}/audio/{number}", _assignments(_link_row(link) | {"folder": folder})
    for number, link in enumerate(system.chain, 1):
        folder = f"{number}-{_word(link.declared.name)}" if number < len(system.chain) else ""
        yield f"{system.name}/features/{number}", _assignments(_link_row(link) | {"folder": folder})

    extracts = system.chain[0].declared.is_extractor
    own_spectrum = not extracts and bool(system.audio or system.has_own_spectrum)
    # A recogniser that is left as it is needs only the test set, unless a later stage is trained on the way.
    on_own_data = system.chain[0 if own_spectrum or (extracts and system.audio) else 1 :]
    trains = system.vtln or any(map(_has_model, on_own_data))
    parts = '"$all_parts"' if system.recogniser is None else "'train test'" if trains else "test"
    audio = f'"$exp"/audio/{_folder(system.audio)}' if system.audio else '"$data"'
    settings = {
        "starts_from": "audio" if extracts else "own-spectrum" if own_spectrum else "fbank",
        "recogniser": system.recogniser or system.name,
    }
    yield system.name, [*_assignments(_spectrum(system) | settings), f"audio={audio}", f"parts={parts}"]


def _link_row(link: Link) -> dict[str, object]:
    """local/lib/grid.sh explains the names."""
    stage = link.declared
    training = stage.training if _has_model(link) else None
    is_ours = not link.stage.endswith(".py") and stage.name in our_stage_names()
    return {
        "method": link.stage,
        "method_options": link.options,
        "has_model": training is not None,
        "trainer_options": link.train or (),
        "training_data_options": training.flags_for_training_data if training else (),
        "model_flag": f"--{stage.model_name}" if training and training.needed else "",
        "code": "" if is_ours else _checksum(stage),
    }


def _has_model(link: Link) -> bool:
    """One that is optional is trained only if the row has flags for that."""
    training = link.declared.training
    return training is not None and not (training.needed and link.train is None)


def _checksum(stage: Stage) -> str:
    """Of the stage's file, or of the whole package that it is in."""
    top = sys.modules[stage.code.__module__.partition(".")[0]]
    files = [file for folder in getattr(top, "__path__", ()) for file in Path(folder).rglob("*.py")]
    return str(
        zlib.crc32(b"".join(file.read_bytes() for file in sorted(files) or [Path(inspect.getfile(top))]))
    )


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
