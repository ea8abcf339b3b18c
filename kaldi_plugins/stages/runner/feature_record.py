"""What a step has made, from its jobs' command: recorded beside the archives, and in ``<data>/conf``."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from kaldi_plugins.features.description import Description, config_flags, write_record
from kaldi_plugins.features.traces import KINDS, PITCH_CONFIGS, RECIPE_CONFIGS, is_mfcc_config
from kaldi_plugins.io.kaldi.config import split_flag
from kaldi_plugins.io.text import write_lines
from kaldi_plugins.options import build_options
from kaldi_plugins.stages.runner.feature_space import SpaceOptions

_OF_FBANK_ONLY = ("use-log-fbank", "use-power")


def made_from_audio(command: Sequence[str], kind: str, columns: int) -> Description:
    flags, configs = _flags_of(command)
    if is_mvdr := command[0] == "compute-mvdr-feats":
        kind = flags.get("output", kind)
    if kind == "fbank" and command[0] != "compute-fbank-feats":  # only that one has an energy column
        flags["use-energy"] = "false"
    for_cepstra = kind == "fbank" and (is_mvdr or any(map(is_mfcc_config, configs)))
    made = Description(kind=kind, flags=flags, for_cepstra=for_cepstra, commands=(" ".join(command),))
    return _if_it_has(columns, made, command[0])


def made_by_stage(command: Sequence[str], columns: int, *, normalised: bool) -> Description:
    options = build_options(SpaceOptions, _flags_of(command)[0])
    given, _, objection = options.describe()
    made = Description(extra_columns=given.extra_columns) if objection else given
    made = replace(made, commands=(*given.commands, " ".join(command)), normalised=normalised)
    if made.kind in ("mfcc", "fbank") and (kind := options.output_of(given)) != made.kind:
        flags = None
        if made.flags is not None:
            flags = {name: value for name, value in made.flags.items() if name not in _OF_FBANK_ONLY}
            flags["use-energy"] = "false"
            if kind == "mfcc":
                flags["num-ceps"] = str(columns - made.extra_columns)
        made = replace(made, kind=kind, flags=flags, for_cepstra=kind == "fbank")
    return _if_it_has(columns, made, command[0])


def record(made: Description, archives: Collection[Path], data: Path) -> None:
    write_record(made, archives)
    if (conf := data / "conf").resolve() == RECIPE_CONFIGS.resolve():
        return
    for name in (*(f"{kind}.conf" for kind in KINDS), *PITCH_CONFIGS):
        (conf / name).unlink(missing_ok=True)
    if made.kind in KINDS and made.flags is not None:
        conf.mkdir(exist_ok=True)
        write_lines(conf / f"{made.kind}.conf", made.config_lines())


def _flags_of(command: Sequence[str]) -> tuple[dict[str, str], list[Path]]:
    """As the tool saw them, and its configs."""
    configured: dict[str, str] = {}
    given = [split_flag(word) for word in command if word.startswith("--")]
    configs = [value for name, value in given if name == "config" and value]
    for config in configs:
        configured |= config_flags(config)
    flags = configured | {name: "true" if value is None else value for name, value in given}
    return {name: value for name, value in flags.items() if name != "config"}, list(map(Path, configs))


def _if_it_has(columns: int, made: Description, tool: str) -> Description:
    """A plug-in may write columns that its config does not account for."""
    if made.width in (None, columns - made.extra_columns):
        return made
    return replace(made, kind=f"the output of {tool}", for_cepstra=False)
