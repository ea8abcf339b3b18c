"""Print how well the confidences of a CTM tell right words from wrong ones.

The reference is a Kaldi text file, for a CTM whose first column is the utterance, or with --stm an STM.

Example: kaldi-plugins score-confidence --plot=confidence.png data/test/text exp/test/ctm
See also: apply-confidence, score-ctm
"""

from dataclasses import dataclass

from kaldi_plugins.asr.tools.timed_files import StmOptions
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.nist.ctm import read_ctm
from kaldi_plugins.io.text import read_transcripts
from kaldi_plugins.options import flag_name, option
from kaldi_plugins.report.confidence import MarkedWords, summary_table, threshold_table, word_table
from kaldi_plugins.report.confidence_plot import plot_confidence
from kaldi_plugins.report.results import markdown_table

TASK = "score"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(StmOptions):
    stm: bool = option(False, "The reference is an STM, and words are matched with it by time")
    plot: str | None = option(
        None, "File for the curve of acceptance and rejection, and the reliability plot"
    )


def main(reference: str, ctm: str, options: ToolOptions) -> None:
    if options.stm:
        files = options.read(reference, ctm)
    elif given := [name for name in vars(StmOptions()) if getattr(options, name)]:
        raise InputError(f"--{flag_name(given[0])} needs --stm, and an STM as the reference")
    else:
        transcripts, words = read_transcripts(reference), read_ctm(ctm)
    with blame(ctm):
        marked = (
            MarkedWords.by_time(*files, optional_words=options.optional_words, fragments=options.fragments)
            if options.stm
            else MarkedWords.by_key(transcripts, words)
        )
        systems = {"ctm": marked}
        tables = [table(systems) for table in (summary_table, threshold_table, word_table)]
    if options.plot:
        plot_confidence(options.plot, {"ctm": marked.quality}, ctm)
    for title, header, rows, note in tables:
        print(f"## {title}\n\n{markdown_table(header, rows)}\n\n{note}\n")
