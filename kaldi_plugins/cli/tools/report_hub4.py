"""Score egs/hub4: print the class tree and the tables, and write results.md and results.tsv.

Example: kaldi-plugins report-hub4 conf/systems.txt data exp I V VII
"""

from pathlib import Path

from kaldi_plugins.report.hub4 import add_all
from kaldi_plugins.report.results import Report, ReportOptions, read_corpus

TASK = "internal"


def main(systems_file: Path, data_dir: Path, exp_dir: Path, options: ReportOptions, *systems: str) -> None:
    report = Report(read_corpus(data_dir, options))
    add_all(report, systems_file, data_dir, exp_dir, systems, options.against)
    print(report.write(exp_dir))
