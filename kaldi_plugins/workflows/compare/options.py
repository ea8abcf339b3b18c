"""The flags of ``compare``."""

from dataclasses import dataclass
from typing import Literal

from kaldi_plugins.augment.options import AugmentOptions
from kaldi_plugins.options import option
from kaldi_plugins.workflows.recognisers import RecogniserOptions


@dataclass(frozen=True, kw_only=True)
class CompareOptions(AugmentOptions, RecogniserOptions):
    """The recogniser, the noise and rooms to add, and the stages to try."""

    stages: str = option(
        "restore,restore-gentle",
        "What to try against none, with commas between: a stage or FILE.py, its flags and model, or a pipe",
    )
    normalise: Literal["auto", "none", "basic", "english"] = option(
        "auto", "Of the text, as in score-text; auto goes by how the recogniser and the references write"
    )
    channel: int = option(
        -1, "The only channel to use, from 0; by default the first, and all for a stage on several", low=-1
    )
    nj: int = option(1, "Number of worker processes, or with --cmd of jobs", low=1)
    cmd: str | None = option(None, "Runner of the jobs, such as run.pl or 'queue.pl --mem 4G'")
