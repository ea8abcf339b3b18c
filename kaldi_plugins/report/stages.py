"""The table of stages, which docs/stages.md holds too."""

from collections.abc import Iterable

from kaldi_plugins.stage import Stage


def stage_table(stages: Iterable[Stage]) -> str:
    header = ["Stage", "Takes", "Gives", "Tool", "Trainer", "Recogniser", "What it does"]
    rows = (
        [
            stage.name,
            stage.takes,
            stage.gives,
            stage.tool,
            stage.training_tool or "-",
            "retrained" if stage.needs_retraining else "as it is",
            stage.setup.doc.partition("\n")[0],
        ]
        for stage in stages
    )
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
