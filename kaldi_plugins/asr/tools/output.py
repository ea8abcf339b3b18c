"""What decoding and alignment write: words, transition-ids, frame scores and word times."""

from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import NamedTuple

from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.asr.ctm_times import Timeline, TimeOptions, in_time_order
from kaldi_plugins.asr.hypothesis import Hypothesis
from kaldi_plugins.asr.word_times import WordSpan
from kaldi_plugins.io import TableWriter
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.nist.ctm import write_ctm
from kaldi_plugins.options import option
from kaldi_plugins.run.tables import WorkerOptions


class Outputs(NamedTuple):
    words: list[str]
    alignment: Ints
    frame_scores: Floats | None
    word_spans: list[WordSpan]


@dataclass(frozen=True, kw_only=True)
class OutputOptions(TimeOptions, WorkerOptions):
    ctm: str | None = option(None, "File for the words with their times")
    write_frame_scores: str | None = option(None, "Wspecifier for each frame's log-likelihood on the path")

    def outputs_of(self, hypothesis: Hypothesis) -> Outputs:
        """Only what is asked for, since times cost time."""
        return Outputs(
            hypothesis.words,
            hypothesis.path.transition_ids,
            hypothesis.frame_scores if self.write_frame_scores else None,
            hypothesis.word_spans if self.ctm else [],
        )

    def write(
        self, results: Generator[tuple[str, Outputs], None, None], text: str | None, alignments: str | None
    ) -> None:
        timeline, timed = Timeline(self), []
        with all_or_nothing(), ExitStack() as stack:
            names = text, alignments, self.write_frame_scores
            writers = [stack.enter_context(TableWriter(name)) if name else None for name in names]
            for key, outputs in stack.enter_context(closing(results)):
                for writer, value in zip(writers, outputs[:3], strict=True):
                    if writer and value is not None:
                        writer.write(key, value)
                timed += timeline.place(key, outputs.word_spans)
            if self.ctm:
                write_ctm(self.ctm, in_time_order(timed))
