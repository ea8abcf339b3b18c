"""What the tools that apply a confidence model write: a CTM, and a text with the doubtful words marked."""

from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace

from kaldi_plugins.asr.ctm_times import Timeline, TimeOptions, in_time_order
from kaldi_plugins.asr.word_times import WordSpan
from kaldi_plugins.confidence.model import Method, ScoredWord
from kaldi_plugins.errors import InputError
from kaldi_plugins.io import TableWriter
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.nist.ctm import write_ctm
from kaldi_plugins.options import option
from kaldi_plugins.run.tables import WorkerOptions


@dataclass(frozen=True, kw_only=True)
class ConfidenceOutput(TimeOptions, WorkerOptions):
    method: Method = option("combined", "All measures, or Kopp's histograms of the normalised score")
    write_text: str | None = option(None, "Wspecifier for the words, with the rejected ones marked")
    threshold: float = option(0.5, "In the text, reject words with less confidence than this", low=0, high=1)
    mark: str = option("[{}?]", "What stands for a rejected word, with {} for the word; if empty, nothing")

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(map(str.isspace, self.mark)):
            raise InputError(f"--mark='{self.mark}' has white space, and would be more than one word")

    def marked(self, words: list[ScoredWord]) -> list[str]:
        """By the confidence as the CTM gives it, so that the two never disagree."""
        texts = (
            self.mark.replace("{}", word) if round(confidence, 4) < self.threshold else word
            for word, _, _, confidence in words
        )
        return list(filter(None, texts))

    def write(
        self, results: Generator[tuple[str, list[ScoredWord]], None, None], timeline: Timeline, ctm: str
    ) -> None:
        timed = []
        with all_or_nothing(), ExitStack() as stack:
            text = stack.enter_context(TableWriter(self.write_text)) if self.write_text else None
            for key, words in stack.enter_context(closing(results)):
                placed = timeline.place(key, [WordSpan(*word[:3]) for word in words])
                timed += [
                    replace(line, confidence=word.confidence)
                    for line, word in zip(placed, words, strict=True)
                ]
                if text:
                    text.write(key, self.marked(words))
            write_ctm(ctm, in_time_order(timed))
