"""Print the word error rate of a CTM against an STM, matched by time as sclite does.

The first line is for all segments, and then there is one for each label in the STM. Alternatives in
braces are followed. --glm=FILE --optional-words --fragments is the scoring of NIST's hubscr.pl.

Example: kaldi-plugins score-ctm --uem=data/test/uem data/test/stm exp/test.ctm
See also: decode-gmm, score-text
"""

from kaldi_plugins.asr.timed_scoring import ALL, errors_by_label, errors_by_segment
from kaldi_plugins.asr.tools.timed_files import StmOptions
from kaldi_plugins.errors import InputError, blame

TASK = "score"


def main(stm: str, ctm: str, options: StmOptions) -> None:
    files = options.read(stm, ctm)
    with blame(stm):
        counts = errors_by_segment(*files, optional_words=options.optional_words, fragments=options.fragments)
        if not counts:
            raise InputError("it has no segment to score" + (f" within {options.uem}" if options.uem else ""))
    for name, errors in errors_by_label(counts).items():
        if errors.words:
            print(f"{errors} {name}")
        elif errors.insertions or name == ALL:
            print(f"No words, {errors.insertions} ins: {name}")
