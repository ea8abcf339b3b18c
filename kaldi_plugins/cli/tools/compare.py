"""Find which stage helps your recogniser, on your own data.

It decodes the data untouched and through each stage, as it is and in any noise and rooms that you add. It
prints each WER, each change with a paired bootstrap interval, and one sentence: what to use, or that nothing
helps beyond chance. <data> is a data directory with its text, or a folder with a.txt beside each a.wav. <out>
gets results.md, results.tsv and a plot, and keeps what is decoded for the next run.

Example: kaldi-plugins compare --recogniser=exp/tri3 data/test exp/compare
         kaldi-plugins compare --recogniser=pocketsphinx --noise=cafe.wav --snrs=20,10 \\
           --stages='restore, restore --strength=0.5, conf/mine.py' recordings compared
See also: augment-data, transcribe, score-text
"""

from dataclasses import dataclass
from pathlib import Path

from kaldi_plugins.errors import InputError
from kaldi_plugins.options import Options, option
from kaldi_plugins.workflows.compare.comparison import compare, run_job
from kaldi_plugins.workflows.compare.options import CompareOptions

TASK = "score"


@dataclass(frozen=True, kw_only=True)
class JobOptions(Options):
    job: int | None = option(None, "For the jobs that --cmd starts: the number of this one", low=1)


def main(data: Path, out: Path, options: CompareOptions, jobs: JobOptions) -> None:
    if jobs.job:
        run_job(data, out, options, jobs.job)
        return
    comparison = compare(data, out, options)
    print(comparison.summary, flush=True)
    if comparison.faults:
        ((system, condition), fault), *others = comparison.faults.items()
        more = f" (and {len(others)} more)" if others else ""
        raise InputError(f"{system} in {condition} has no result{more}: {fault}")
