"""Print the systems that a comma list of names and groups selects from a recipe's grid.

Example: kaldi-plugins list-systems egs/aurora2/conf/systems.yaml table-2,cdcn
"""

import shlex
from dataclasses import dataclass
from pathlib import Path

from kaldi_plugins.io.text import write_lines
from kaldi_plugins.options import Options, format_value, option
from kaldi_plugins.report.systems import System, read_grid

TASK = "internal"
_TRAINERS = {"cepstral_norm": "", "vts": "train_cdcn"}


@dataclass(frozen=True, kw_only=True)
class ToolOptions(Options):
    settings_dir: str | None = option(None, "Also write SYSTEM/settings.sh here, for local/lib/systems.sh")


def main(grid: str, selection: str, options: ToolOptions) -> None:
    systems = read_grid(grid).select(selection)
    if options.settings_dir:
        for system in systems:
            directory = Path(options.settings_dir, system.name)
            directory.mkdir(parents=True, exist_ok=True)
            write_lines(directory / "settings.sh", _shell_settings(system))
    print(*(system.name for system in systems))


def _shell_settings(system: System) -> list[str]:
    uses_codebook = system.stage == "cepstral_norm" and system.train is not None
    trainer = "train_codebook" if uses_codebook else _TRAINERS.get(system.stage, f"train_{system.stage}")
    words = {
        "envelope": system.envelope,
        "vtln": system.vtln,
        "step": f"apply_{system.stage}",
        "trainer": trainer,
    }
    arrays = {
        "feature_options": system.features,
        "trainer_options": system.train or (),
        "step_options": system.options,
        # Clean training data takes the clean codebook.
        "training_data_options": ("--noise-frames=0",) if uses_codebook else (),
    }
    return [
        *(f"{name}={shlex.quote(format_value(value))}" for name, value in words.items()),
        *(f"{name}=({shlex.join(values)})" for name, values in arrays.items()),
    ]
