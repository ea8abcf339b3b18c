"""Score the RTTM of segment-audio against labels: the measures as 'name value', then the confusion matrix.

A boundary is a change of class. Without --model, the labels' boundaries are all their changes of condition,
and every cut in the RTTM is a boundary. Lines of the matrix start with '#'.

Example: kaldi-plugins score-segmentation --model=segmenter.npz data/test/labels exp/test.rttm
See also: segment-audio
"""

import logging
from dataclasses import dataclass

from kaldi_plugins.errors import blame
from kaldi_plugins.io.nist.labels import LabelFile
from kaldi_plugins.io.nist.timed import read_rttm
from kaldi_plugins.options import Options, option
from kaldi_plugins.segment import Piece, load_segmenter
from kaldi_plugins.segment.rttm import from_rttm
from kaldi_plugins.segment.scoring import SegmentationScore, labelled_pieces
from kaldi_plugins.segment.tools.plot import confusion_lines, plot_timelines

TASK = "score"
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ToolOptions(Options):
    model: str | None = option(None, "The RTTM's model, or shipped; it gives the class of each label")
    tolerance: float = option(0.5, "Seconds by which a boundary may be off", low=0)
    plot: str | None = option(None, "File for a plot of both timelines: .png, .pdf or .svg")


def main(labels: str, rttm: str, options: ToolOptions) -> None:
    model = load_segmenter(options.model or None)
    file, turns = LabelFile(labels), read_rttm(rttm)
    with blame(rttm):
        found = from_rttm(turns, model)
    file.require_known(found, rttm)
    for key in sorted(found.keys() - file.labels.keys()):
        _log.warning("%s has no labels, and is not scored", key)

    score = SegmentationScore(has_classes=model is not None, tolerance=options.tolerance)
    timelines: dict[str, list[Piece]] = {}
    for key in file.labels:
        reference = labelled_pieces(file.labels[key], model)
        score.add(reference, found[key])
        timelines |= {f"{key}, labels": reference, f"{key}, found": found[key]}
    if options.plot:
        plot_timelines(options.plot, timelines)
    for name, value in score.metrics().items():
        print(f"{name} {value:.2f}")
    print(f"# Of {score.boundaries} boundaries, {score.missed} were missed; {score.inserted} were inserted.")
    print("# Seconds of each true class (row) by the class found (column):")
    for line in confusion_lines(score.classes if model else score.kinds):
        print(f"# {line}")
