"""Score the systems of egs/an4: print the tables, and write results.md and results.tsv.

Example: kaldi-plugins report-an4 --folds=3 conf/systems.yaml default data exp
"""

from dataclasses import dataclass
from pathlib import Path

from kaldi_plugins.options import option
from kaldi_plugins.report.an4 import add_comparison, add_figures, microphone_comparison, spectrum_comparison
from kaldi_plugins.report.confidence import add_confidence
from kaldi_plugins.report.results import Report, ReportOptions, read_corpus
from kaldi_plugins.report.scores import read_scores
from kaldi_plugins.report.systems import read_grid

TASK = "internal"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(ReportOptions):
    folds: int = option(0, "Also report the cross-validation in <exp-dir>/folds/1 to N", low=0)


def main(grid: str, selection: str, data_dir: Path, exp_dir: Path, options: ToolOptions) -> None:
    systems, report = read_grid(grid), Report(read_corpus(data_dir, options))
    names = [system.name for system in systems.select(",".join(filter(None, [selection, options.against])))]
    scores = {name: read_scores([(data_dir, exp_dir / name)]) for name in names}
    spectra = [name for name in names if name in systems.groups.get("spectra", ())]
    others = [name for name in names if name not in spectra]

    def reference(usual: str, rows: list[str]) -> str:
        return options.against or (usual if usual in names or not rows else rows[0])

    microphones = microphone_comparison(scores[names[0]].conditions, reference("cms", others))
    add_comparison(report, microphones, scores, others, "utterances")
    add_comparison(
        report,
        spectrum_comparison("Spectra and VTLN", reference("fft", spectra)),
        scores,
        spectra,
        "utterances",
    )
    add_figures(report, scores)
    if folds := [exp_dir / "folds" / str(fold + 1) for fold in range(options.folds)]:
        pooled = {
            name: read_scores([(fold / "corpus", fold / name) for fold in folds], by_speaker=True)
            for name in names
        }
        title = f"Cross-validation over all speakers, in {options.folds} folds"
        add_comparison(report, spectrum_comparison(title, reference("fft", names)), pooled, names, "speakers")
        add_figures(report, pooled, prefix="cv-")
    confidence = exp_dir / "cms" / "confidence"
    if "cms" in names and (confidence / "confidence" / "ctm").exists():
        add_confidence(report, data_dir / "test", confidence, exp_dir / "plots" / "confidence.png")
    for plot in sorted(exp_dir.glob("plots/*.png")):
        report.add_plot(plot.stem, f"plots/{plot.name}")
    print(report.write(exp_dir))
