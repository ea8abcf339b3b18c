"""Score the swaps of egs/an4 in each of Kaldi's systems: print the tables, and write results.md and .tsv.

The first swap is the one that the others are held against.

Example: kaldi-plugins report-swaps data exp/swaps stock restore cdcn-retrained
"""

from pathlib import Path

from kaldi_plugins.report.results import Report, ReportOptions, read_corpus
from kaldi_plugins.report.scores import read_scores
from kaldi_plugins.report.swaps import SYSTEMS, add_swaps

TASK = "internal"


def main(data_dir: Path, swaps_dir: Path, reference: str, *swap: str) -> None:
    report = Report(read_corpus(data_dir, ReportOptions(backend="kaldi")))
    scores = {
        name: {system: read_scores([(swaps_dir, swaps_dir / "words" / name / system)]) for system in SYSTEMS}
        for name in (reference, *swap)
    }
    add_swaps(report, scores)
    print(report.write(swaps_dir))
