"""What a step has made, from its jobs' command: recorded beside the archives, and in ``<data>/conf``."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from kaldi_plugins.features.description import Description, config_flags, write_record
from kaldi_plugins.features.options import FbankOptions, FrameOptions, MfccOptions
from kaldi_plugins.features.provenance import KINDS, PITCH_CONFIGS, RECIPE_CONFIGS
from kaldi_plugins.io.config import split_flag
from kaldi_plugins.io.text import write_lines
from kaldi_plugins.jobs.feature_space import SpaceOptions
from kaldi_plugins.options import build_options, flags_of

# What Kaldi's programs take beside the options of their features, and what also belongs in a config.
_READING_FLAGS = (
    "allow-downsample",
    "allow-upsample",
    "channel",
    "min-duration",
    "subtract-mean",
    "vtln-warp",
)


@dataclass(frozen=True)
class Made:
    description: Description

    @classmethod
    def from_audio(cls, command: Sequence[str], kind: str, columns: int) -> "Made":
        flags, configs = _flags_of(command)
        is_mvdr = command[0] == "compute-mvdr-feats"
        if is_mvdr:
            kind = flags.get("output", kind)
        if kind == "fbank" and command[0] != "compute-fbank-feats":  # only that one has an energy column
            flags["use-energy"] = "false"
        for_cepstra = kind == "fbank" and (is_mvdr or any("mfcc" in Path(name).name for name in configs))
        made = Description(kind=kind, flags=flags, for_cepstra=for_cepstra, commands=(" ".join(command),))
        return cls(_if_it_has(columns, made, command[0]))

    @classmethod
    def by_stage(cls, command: Sequence[str], columns: int, *, normalised: bool) -> "Made":
        options = build_options(SpaceOptions, _flags_of(command)[0])
        given = options.describe().description
        made = replace(given, commands=(*given.commands, " ".join(command)), normalised=normalised)
        if given.kind in ("mfcc", "fbank") and (kind := options.output_of(given)) != given.kind:
            bins = columns - given.extra_columns
            counted = {"num-ceps": str(bins)} if kind == "mfcc" else {}
            flags = None if given.flags is None else {**given.flags, **counted, "use-energy": "false"}
            if flags and kind == "fbank":
                flags = {
                    name: value for name, value in flags.items() if name not in ("use-log-fbank", "use-power")
                }
            made = replace(made, kind=kind, flags=flags, for_cepstra=kind == "fbank")
        return cls(_if_it_has(columns, made, command[0]))

    @property
    def frame_shift(self) -> float:
        """In milliseconds."""
        return float((self.description.flags or {}).get("frame-shift", FrameOptions.frame_shift))

    def record(self, archives: Collection[Path], data: Path) -> None:
        write_record(self.description, archives)
        conf, kind, flags = data / "conf", self.description.kind, self.description.flags
        if conf.resolve() == RECIPE_CONFIGS.resolve():
            return
        for name in (*(f"{each}.conf" for each in KINDS), *PITCH_CONFIGS):
            (conf / name).unlink(missing_ok=True)
        if kind in KINDS and flags is not None:
            conf.mkdir(exist_ok=True)
            write_lines(conf / f"{kind}.conf", _config_lines(kind, flags))


def _flags_of(command: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """As the tool saw them, and the names of its configs."""
    configured: dict[str, str] = {}
    given = [split_flag(word) for word in command if word.startswith("--")]
    configs = [value for name, value in given if name == "config" and value]
    for config in configs:
        configured |= config_flags(config)
    flags = configured | {name: "true" if value is None else value for name, value in given}
    return {name: value for name, value in flags.items() if name != "config"}, configs


def _if_it_has(columns: int, made: Description, tool: str) -> Description:
    """A plug-in may write columns that its config does not account for."""
    if made.width in (None, columns - made.extra_columns):
        return made
    return replace(made, kind=f"the output of {tool}", for_cepstra=False)


def _config_lines(kind: str, flags: Mapping[str, str]) -> list[str]:
    """A config that Kaldi's own program takes. Our further flags become comments."""
    known = (
        flags
        if kind == "plp"
        else (*flags_of(MfccOptions if kind == "mfcc" else FbankOptions), *_READING_FLAGS)
    )
    return [f"{'' if name in known else '# '}--{name}={value}" for name, value in flags.items()]
