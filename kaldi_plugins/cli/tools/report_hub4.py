"""Score egs/hub4: print the class tree and the tables, and write results.md and results.tsv.

Example: kaldi-plugins report-hub4 conf/systems.txt data exp I V VII
"""

from dataclasses import dataclass
from pathlib import Path

from kaldi_plugins.options import option
from kaldi_plugins.report.hub4 import add_all
from kaldi_plugins.report.hub4_studies import add_studies
from kaldi_plugins.report.results import Report, ReportOptions, read_corpus

TASK = "internal"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(ReportOptions):
    studies: bool = option(
        False, "Also compare the feature sets of exp/studies, and count insertions by class"
    )


def main(systems_file: Path, data_dir: Path, exp_dir: Path, options: ToolOptions, *systems: str) -> None:
    report = Report(read_corpus(data_dir, options))
    add_all(report, systems_file, data_dir, exp_dir, systems, options.against)
    if options.studies:
        add_studies(report, data_dir, exp_dir)
    print(report.write(exp_dir))
