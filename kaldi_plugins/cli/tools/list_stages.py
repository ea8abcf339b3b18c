"""Print a table of the stages: ours and those of other packages, or those that are named.

A stage in a file runs as: kaldi-plugins apply-NAME --plugin=NAME.py ARGUMENTS. See docs/stages.md.

Example: kaldi-plugins list-stages
         kaldi-plugins list-stages conf/rasta.py
"""

from dataclasses import dataclass

from kaldi_plugins.cli.tools import module_names
from kaldi_plugins.options import Options, option
from kaldi_plugins.registry import find_stage, stage_names
from kaldi_plugins.stage import Stage

TASK = "robust"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(Options):
    brief: bool = option(False, "For scripts: print only what each takes and gives, its tool and its trainer")


def main(options: ToolOptions, *stage: str) -> None:
    stages = [find_stage(name) for name in stage or stage_names()]
    if options.brief:
        print(
            *(f"{each.takes} {each.gives} {each.tool} {each.training_tool or '-'}" for each in stages),
            sep="\n",
        )
    else:
        header = ["Stage", "Takes", "Gives", "Tool", "Trainer", "Recogniser", "What it does"]
        for row in header, ["---"] * len(header), *map(_row, stages):
            print(f"| {' | '.join(row)} |")


def _row(stage: Stage) -> list[str]:
    own_trainer = f"train-{stage.name}"
    trainer = stage.training_tool or (
        own_trainer if stage.own_tool and own_trainer in module_names() else "-"
    )
    recogniser = "retrained" if stage.needs_retraining else "as it is"
    summary = stage.setup.doc.partition("\n")[0]
    return [stage.name, stage.takes, stage.gives, stage.tool, trainer, recogniser, summary]
