"""Print the systems that a comma list of names and groups selects from a recipe's grid.

Example: kaldi-plugins list-systems egs/aurora2/conf/systems.yaml table-2,cdcn
"""

from dataclasses import dataclass
from pathlib import Path

from kaldi_plugins.io.text import write_lines
from kaldi_plugins.options import Options, option
from kaldi_plugins.report.rows import flat_settings, shell_rows
from kaldi_plugins.report.systems import read_grid

TASK = "internal"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(Options):
    shell: bool = option(False, "Print their settings as bash, for local/lib/grid.sh")
    against: str | None = option(None, "One more system, which the tables compare the others with")
    settings_dir: str | None = option(
        None, "Also write SYSTEM/settings.sh here, for the first release's run.sh"
    )


def main(grid: str, selection: str, options: ToolOptions) -> None:
    systems = read_grid(grid).select(selection, options.against)
    if options.settings_dir:
        for system in systems:
            directory = Path(options.settings_dir, system.name)
            directory.mkdir(parents=True, exist_ok=True)
            write_lines(directory / "settings.sh", flat_settings(system))
    print("\n".join(shell_rows(systems)) if options.shell else " ".join(system.name for system in systems))
