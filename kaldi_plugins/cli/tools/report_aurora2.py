"""Score the systems of egs/aurora2: print the table, and write results.md, results.tsv and a plot.

The usual sheet of each noise by SNR goes to sheet-clean or sheet-multi, as .md, .tsv and .tex.

Example: kaldi-plugins report-aurora2 conf/systems.yaml default data exp
Example: kaldi-plugins report-aurora2 --only-plot=curves.png conf/systems.yaml baseline,robust data exp
"""

from pathlib import Path

from kaldi_plugins.report.aurora2 import RunOptions, aurora2_report, plot_accuracy
from kaldi_plugins.report.aurora2_sheet import make_sheets, write_sheets
from kaldi_plugins.report.results import read_corpus
from kaldi_plugins.report.scores import read_scores
from kaldi_plugins.report.systems import read_grid

TASK = "internal"


def main(grid: str, selection: str, data_dir: Path, exp_dir: Path, options: RunOptions) -> None:
    systems, corpus = read_grid(grid), options.describe(read_corpus(data_dir, options))
    scores = {
        system: read_scores([(data_dir, exp_dir / system.name)]) for system in systems.select(selection)
    }
    if options.only_plot:
        plot_accuracy(options.only_plot, scores, corpus, small=True)
        return
    plot_accuracy(exp_dir / "accuracy.png", scores, corpus)
    write_sheets(exp_dir / f"sheet-{options.training}", make_sheets(scores), corpus)
    print(aurora2_report(scores, systems, corpus).write(exp_dir))
