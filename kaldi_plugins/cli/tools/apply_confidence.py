"""Recognise speech, and write a CTM that gives each word the probability that it is right.

The words are those of decode-gmm with the same options.

Example: kaldi-plugins apply-confidence confidence.npz final.mdl HCLG.fst data/lang scp:feats.scp test.ctm
See also: train-confidence, score-confidence, decode-gmm
"""

from contextlib import ExitStack, closing
from dataclasses import dataclass, replace

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr import Decoder
from kaldi_plugins.asr.ctm_times import Timeline, TimeOptions, in_time_order
from kaldi_plugins.asr.recognition import RecognitionOptions
from kaldi_plugins.asr.word_times import WordSpan
from kaldi_plugins.confidence import ConfidenceModel, ConfidenceScorer, ScoredWord
from kaldi_plugins.confidence.model import Method
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io import TableWriter
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.ctm import write_ctm
from kaldi_plugins.jobs.driver import WorkerOptions, map_utterances
from kaldi_plugins.options import option

TASK = "recognise"


@dataclass(frozen=True, kw_only=True)
class ToolOptions(TimeOptions, WorkerOptions):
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


def main(
    confidence_model: str,
    model: str,
    graph: str,
    lang_dir: str,
    feats_rspecifier: str,
    ctm_out: str,
    options: ToolOptions,
    recognition: RecognitionOptions,
) -> None:
    experiment, table = recognition.read_for(model, feats_rspecifier)
    trained, decoder = (
        ConfidenceModel.load(confidence_model),
        Decoder.load(experiment, graph, lang_dir, recognition),
    )
    with blame(confidence_model):
        scorer = ConfidenceScorer(trained, decoder, method=options.method)
    recognise, timeline, timed = recognition.recogniser(decoder), Timeline(options), []

    def score(key: str, features: Floats) -> list[ScoredWord]:
        return scorer(features, hypothesis=recognise(key, features))

    results = map_utterances(table, score, options.nj)
    with all_or_nothing(), ExitStack() as stack:
        text = stack.enter_context(TableWriter(options.write_text)) if options.write_text else None
        for key, words in stack.enter_context(closing(results)):
            placed = timeline.place(key, [WordSpan(*word[:3]) for word in words])
            timed += [
                replace(line, confidence=word.confidence) for line, word in zip(placed, words, strict=True)
            ]
            if text:
                text.write(key, options.marked(words))
        write_ctm(ctm_out, in_time_order(timed))
