"""The rows of the table: no stage, and each stage or pipe of ``--stages``."""

import inspect
import re
import shlex
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.registry import find_stage
from kaldi_plugins.robust.space import FeatureSpace
from kaldi_plugins.stages.runner.pipe import Pipe
from kaldi_plugins.workflows.compare.store import file_stamps

BASELINE = "none"

_FULL, _GENTLE = ["restore"], ["restore", "--mode=gentle"]
_ALIASES = {"restore-gentle": _GENTLE, "gentle": _GENTLE, "restore-full": _FULL, "full": _FULL}
_QUOTED = re.compile(r"""["']([^"'\n]{1,255})["']""")


@dataclass(frozen=True)
class System:
    name: str
    commands: list[list[str]]
    """Of each stage in its pipe: the name or file, the flags, and the model."""
    pipe: Pipe

    def identity(self) -> list[object]:
        """It changes with a stage's flags, its file, and the files that either names."""
        files: list[Path] = []
        for name, *words in self.commands:
            source = Path(name if name.endswith(".py") else inspect.getfile(find_stage(name).code))
            named = [word.rpartition("=")[2] for word in words]
            named += _QUOTED.findall(source.read_text(errors="replace"))
            files += [source, *(folder / each for each in named for folder in (Path(), source.parent))]
        return [self.commands, file_stamps(files)]

    def line_to_add(self, data: Path, is_data_dir: bool) -> str:
        """The shell command that puts ``data`` through the stages."""
        source, lines = data if data.name not in ("", "..") else data.resolve(), []
        for name, *words in self.commands:
            stage = find_stage(name)
            target = source.with_name(f"{source.name}_{'restored' if name == 'restore' else stage.name}")
            flags = [word if "=" in word else f"{word}=true" for word in words if word.startswith("--")]
            models = [word for word in words if not word.startswith("--")]
            if stage.training and stage.training.needed:
                flags, models = [*flags, *(f"--{stage.model_name}={each}" for each in models)], []
            if not is_data_dir:
                plugin = [f"--plugin={name}"] if name.endswith(".py") else []
                line = ["kaldi-plugins", stage.tool, *plugin, *flags, *models]
            elif name == "restore":
                line = ["local/restore_data.sh", *flags]
            else:
                line = ["local/apply_stage.sh", *flags, name, *models]
            lines.append([*line, str(source), str(target)])
            source = target
        if self.pipe.changes_features and is_data_dir:  # the recogniser's own CMVN still follows
            lines.append(["steps/compute_cmvn_stats.sh", str(source)])
        return " && ".join(map(shlex.join, lines))


def read_systems(listed: str, space: FeatureSpace | None) -> list[System]:
    """The baseline first. ``space`` describes the recogniser's features, if stages can get at them."""
    systems = {BASELINE: System(BASELINE, [], Pipe("", space))}
    for first, *rest in _split(_tokens(listed), ","):
        label, first = match.groups() if (match := re.fullmatch(r"(\w[\w.+-]*)=(.+)", first)) else ("", first)
        commands = [
            [*_ALIASES.get(name.replace("_", "-"), [name]), *words]
            for name, *words in _split([first, *rest], "|")
            if [name, *words] != [BASELINE]
        ]
        name = label or "+".join(map(_name_of, commands)) or BASELINE
        if name in systems and systems[name].commands != commands:
            raise InputError(f"two of --stages would be called '{name}'; name one, as in other={first}")
        if name not in systems:
            with blame("--stages"):
                if not space and (
                    on_features := [c[0] for c in commands if find_stage(c[0]).takes != "audio"]
                ):
                    raise InputError(
                        f"{on_features[0]} works on features, so it needs a Kaldi directory as recogniser"
                    )
                systems[name] = System(name, commands, Pipe(" | ".join(map(shlex.join, commands)), space))
    return list(systems.values())


def _tokens(text: str) -> list[str]:
    lexer = shlex.shlex(text, posix=True, punctuation_chars=",|")
    lexer.whitespace_split, lexer.commenters = True, ""
    try:
        return [part for token in lexer for part in (token if not token.strip(",|") else [token])]
    except ValueError as error:
        raise InputError(f"--stages={text}: {str(error).lower()}") from None


def _split(tokens: list[str], separator: str) -> list[list[str]]:
    return [list(words) for is_separator, words in groupby(tokens, separator.__eq__) if not is_separator]


def _name_of(command: list[str]) -> str:
    """``restore --mode=gentle --beamform`` is ``restore-gentle-beamform``. It is safe as a file's name."""
    name, *words = command
    flags = [word[2:].removeprefix("mode=").removesuffix("=true") for word in words if word.startswith("--")]
    return re.sub(r"[^\w.=-]+", "_", "-".join([Path(name).name.removesuffix(".py"), *flags]))[:100]
