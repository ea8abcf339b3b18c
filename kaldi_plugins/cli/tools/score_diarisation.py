"""Print the diarisation error rate (DER) and its three parts, as NIST's md-eval does.

Lines are 'name value': percentages of the reference's speaker time, and then that time in seconds. Without
--uem, a recording is scored from the reference's first turn to its last.

Example: kaldi-plugins score-diarisation ref.rttm hyp.rttm
         kaldi-plugins score-diarisation --collar=0.25 --skip-overlap --uem=test.uem ref.rttm hyp.rttm
See also: segment-audio
"""

from dataclasses import dataclass

from kaldi_plugins.options import Options, option
from kaldi_plugins.segment.speakers.scoring import DiarisationErrors
from kaldi_plugins.segment.tools.scoring import score_rttm

TASK = "score"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(Options):
    collar: float = option(
        0.0, "Seconds not scored on each side of the reference's boundaries", low=0, high=1e3
    )
    uem: str | None = option(None, "UEM file of the regions to score")
    skip_overlap: bool = option(False, "Do not score where the reference has several speakers at once")
    per_recording: bool = option(False, "Add a table of the recordings, whose lines start with '#'")


def main(reference_rttm: str, hypothesis_rttm: str, options: ToolOptions) -> None:
    scores = score_rttm(
        reference_rttm,
        hypothesis_rttm,
        uem=options.uem or None,
        collar=options.collar,
        skip_overlap=options.skip_overlap,
    )
    total = _figures(sum(scores.values(), DiarisationErrors()))
    for name, value in total.items():
        print(name, value)
    if options.per_recording:
        print("# recording channel", *total)
        for place, errors in scores.items():
            print("#", *place, *_figures(errors).values())


def _figures(errors: DiarisationErrors) -> dict[str, str]:
    figures = {
        "der": errors.der,
        "missed": errors.percent(errors.missed),
        "false-alarm": errors.percent(errors.false_alarm),
        "confusion": errors.percent(errors.confusion),
        "scored-seconds": errors.scored,
    }
    return {name: f"{value:.2f}" for name, value in figures.items()}
