"""Score egs/hub4: print the class tree and the tables, and write results.md and results.tsv.

Example: kaldi-plugins report-hub4 conf/systems.txt data exp I V VII
"""

from pathlib import Path

from kaldi_plugins.report.hub4 import (
    add_classes,
    add_segmentation,
    add_word_errors,
    read_setups,
    read_timed_scores,
)
from kaldi_plugins.report.results import Report, ReportOptions, read_corpus

TASK = "internal"


def main(systems_file: Path, data_dir: Path, exp_dir: Path, options: ReportOptions, *systems: str) -> None:
    report = Report(read_corpus(data_dir, options))
    setups = read_setups(systems_file)
    add_classes(report, data_dir, exp_dir, [setups.get(name, ()) for name in systems])
    add_segmentation(report, data_dir, exp_dir, "test")
    if systems:
        scores = {name: read_timed_scores(data_dir / "test", exp_dir / name / "ctm") for name in systems}
        add_word_errors(report, setups, scores)
    add_segmentation(report, data_dir, exp_dir, "dev")
    print(report.write(exp_dir))
