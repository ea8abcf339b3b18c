"""Score the swaps of egs/an4 in each of Kaldi's systems: print the tables, and write results.md and .tsv.

The others are held against the first swap, and against stock-multi if that is among them.

Example: kaldi-plugins report-swaps data exp/swaps stock restore cdcn-retrained
"""

from dataclasses import dataclass
from pathlib import Path

from kaldi_plugins.errors import InputError
from kaldi_plugins.options import Options, option
from kaldi_plugins.report.results import Report, ReportOptions, read_corpus
from kaldi_plugins.report.scores import read_scores
from kaldi_plugins.report.swaps import SYSTEMS, Swaps, add_cross_validation, add_swaps

TASK = "internal"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(Options):
    systems: str = option(",".join(SYSTEMS), "Comma list of the systems that were decoded")
    folds: int = option(0, "Also report the cross-validation in folds/1 to N, beside <swaps-dir>", low=0)
    against: str | None = option(None, "The swap that the others are held against")


def main(data_dir: Path, swaps_dir: Path, reference: str, options: ToolOptions, *swap: str) -> None:
    swaps, systems = [reference, *swap], options.systems.split(",")
    if not set(systems) <= SYSTEMS.keys():
        raise InputError(f"--systems={options.systems} is not valid; choose from {', '.join(SYSTEMS)}")
    if options.against not in (None, *swaps):
        raise InputError(f"--against={options.against} is none of the swaps {', '.join(swaps)}")
    references = [reference, *(["stock-multi"] if "stock-multi" in swap else [])]
    references = [options.against] if options.against else references

    def read(runs: list[Path], *, by_speaker: bool = False) -> Swaps:
        return {
            name: {
                system: read_scores(
                    [(run, run / "words" / name / system) for run in runs], by_speaker=by_speaker
                )
                for system in systems
            }
            for name in swaps
        }

    report = Report(read_corpus(data_dir, ReportOptions(backend="kaldi")))
    add_swaps(report, read([swaps_dir]), references)
    if folds := [
        swaps_dir.parent / "folds" / str(fold + 1) / swaps_dir.name for fold in range(options.folds)
    ]:
        add_cross_validation(report, read(folds, by_speaker=True), references[0], options.folds)
    print(report.write(swaps_dir))
