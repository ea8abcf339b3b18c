"""What decoding and alignment write: words, transition-ids, frame scores and word times."""

from collections.abc import Generator, Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import NamedTuple

from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.asr.hypothesis import Hypothesis
from kaldi_plugins.asr.word_times import WordSpan
from kaldi_plugins.errors import InputError
from kaldi_plugins.io import TableWriter
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.ctm import CtmWord, write_ctm
from kaldi_plugins.io.segments import Segment, read_segments
from kaldi_plugins.jobs.driver import WorkerOptions
from kaldi_plugins.options import Options, option


@dataclass(frozen=True, kw_only=True)
class TimeOptions(Options):
    frame_shift: float = option(10.0, "Frame shift of the features, in milliseconds", low=0.001)
    segments: str | None = option(None, "Kaldi segments file, to give times within the recordings")


class Timeline:
    """Places the words of utterances in their recordings."""

    def __init__(self, options: TimeOptions) -> None:
        self._options = options
        self._segments = {s.key: s for s in read_segments(options.segments)} if options.segments else None

    def place(self, key: str, spans: Iterable[WordSpan]) -> list[CtmWord]:
        segment = Segment(key, key, 0, -1) if self._segments is None else self._segments.get(key)
        if segment is None:
            raise InputError(f"{self._options.segments} has no segment '{key}'")
        shift, channel = self._options.frame_shift / 1000, str((segment.channel or 0) + 1)
        return [
            CtmWord(segment.recording, channel, segment.start + start * shift, (end - start) * shift, word)
            for word, start, end in spans
        ]


def in_time_order(words: Iterable[CtmWord]) -> list[CtmWord]:
    """As sclite wants them."""
    return sorted(words, key=lambda word: (word.recording, word.channel, word.start))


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
