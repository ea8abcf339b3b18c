"""Score the systems of egs/aurora2: print the table, and write results.md, results.tsv and a plot.

The usual sheet of each noise by SNR goes to sheet-clean or sheet-multi, as .md, .tsv and .tex.

Example: kaldi-plugins report-aurora2 conf/systems.yaml default data exp
Example: kaldi-plugins report-aurora2 --only-plot=curves.png conf/systems.yaml baseline,robust data exp
"""

from pathlib import Path

from kaldi_plugins.io.text import parse_int, read_map
from kaldi_plugins.report import aurora2
from kaldi_plugins.report.aurora2 import Results, RunOptions, plot_accuracy
from kaldi_plugins.report.aurora2_sheet import make_sheets, write_sheets
from kaldi_plugins.report.results import Report, read_corpus
from kaldi_plugins.report.scores import Scores, read_scores
from kaldi_plugins.report.systems import System, read_grid

TASK = "internal"


def main(grid: str, selection: str, data_dir: Path, exp_dir: Path, options: RunOptions) -> None:
    systems, report = read_grid(grid), Report(options.describe(read_corpus(data_dir, options)))
    selected = systems.select(selection, options.against)
    num_folds = parse_int(read_map(data_dir / "corpus").get("folds", "0"))
    folds = [f"folds/{number + 1}" for number in range(num_folds)]
    units = "the speakers" if folds else "the test strings"

    def pooled(system: System, folders: list[str]) -> Scores:
        runs = [(data_dir / folder, exp_dir / folder / system.name) for folder in folders]
        return read_scores(runs, by_speaker=bool(folds))

    # A shipped model has heard the speakers of all folds but the first.
    scores = {
        each: pooled(each, folds or [""]) for each in selected if not (folds and each.uses_shipped_model)
    }
    if options.only_plot:
        plot_accuracy(options.only_plot, scores, report.corpus, small=True)
        return
    results = Results(scores, options.against)
    if scores:
        aurora2.add_overview(report, "Word accuracy", results, units)
    if len(scores) < len(selected):
        unheard = Results({system: pooled(system, folds[:1]) for system in selected}, options.against)
        title = "Word accuracy on the speakers that the shipped models have not heard"
        aurora2.add_overview(report, title, unheard, "these speakers", prefix="unheard-")
    if scores:
        plot_accuracy(exp_dir / "accuracy.png", scores, report.corpus)
        report.add_plot("Word accuracy against SNR", "accuracy.png")
        if (data_dir / "noises").exists():
            aurora2.add_noise_tables(report, results, read_map(data_dir / "noises"))
        aurora2.add_paper_tables(report, results, systems)
        aurora2.add_sheets(report, results)
        write_sheets(exp_dir / f"sheet-{options.training}", make_sheets(scores), report.corpus)
    print(report.write(exp_dir))
