"""Print the word error rate of a CTM against an STM, matched by time as sclite does.

The first line is for all segments, and then there is one for each label in the STM. Alternatives in
braces are followed. The rules of a GLM are not: run both files through NIST's csrfilt.sh first.

Example: kaldi-plugins score-ctm --uem=data/test/uem data/test/stm exp/test.ctm
See also: decode-gmm, score-text
"""

from dataclasses import dataclass

from kaldi_plugins.asr.timed_scoring import ALL, errors_by_label, errors_by_segment
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.ctm import read_ctm
from kaldi_plugins.io.nist import read_stm, read_uem, warn_of_glm
from kaldi_plugins.options import Options, option

TASK = "score"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(Options):
    uem: str | None = option(None, "UEM file of the only regions to score")
    optional_words: bool = option(False, "A word in parentheses is right if it is left out, as in sclite -D")


def main(stm: str, ctm: str, options: ToolOptions) -> None:
    references, words, regions = read_stm(stm), read_ctm(ctm), read_uem(options.uem) if options.uem else None
    warn_of_glm(stm)
    with blame(stm):
        counts = errors_by_segment(references, words, regions, optional_words=options.optional_words)
        if not counts:
            raise InputError("it has no segment to score" + (f" within {options.uem}" if options.uem else ""))
    for name, errors in errors_by_label(counts).items():
        if errors.words:
            print(f"{errors} {name}")
        elif errors.insertions or name == ALL:
            print(f"No words, {errors.insertions} ins: {name}")
