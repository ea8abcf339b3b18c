"""The confidence model: its training, its file, and its use on a recogniser's words."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr.decoder import Decoder
from kaldi_plugins.asr.hypothesis import Hypothesis
from kaldi_plugins.asr.word_times import WordSpan
from kaldi_plugins.confidence.examples import Examples, Setup
from kaldi_plugins.confidence.histogram import HistogramOptions, Histograms
from kaldi_plugins.confidence.regression import Regression
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.model_files import ModelFormat
from kaldi_plugins.io.streams import FileName

Method: TypeAlias = Literal["combined", "histogram"]

_FORMAT = ModelFormat("confidence", 2)  # in version 1, the measures are always those of the embedded decoder
# The last digit of a CTM's confidence. A 0 or a 1 that proves wrong would cost infinite cross entropy.
_PROB_FLOOR = 1e-4


@dataclass(frozen=True, eq=False)
class ConfidenceModel:
    """Holds both methods. Get one from ``train_confidence`` or ``load``, for a ``ConfidenceScorer``."""

    setup: Setup
    words: list[str]
    """Those seen in training; the first has number 1."""
    histograms: Histograms
    regression: Regression

    def score(self, words: Sequence[WordSpan], measures: Floats, method: Method) -> list["ScoredWord"]:
        """``measures`` is (words, measures), of which the histograms need only the first column."""
        numbers = np.array([self._numbers.get(span.word, 0) for span in words], int)
        if method == "histogram":
            probs = self.histograms(numbers, measures[:, 0])
        else:
            probs = self.regression(numbers, measures)
        probs = probs.clip(_PROB_FLOOR, 1 - _PROB_FLOOR).tolist()
        return [ScoredWord(*span, prob) for span, prob in zip(words, probs, strict=True)]

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {word: number for number, word in enumerate(self.words, 1)}

    def save(self, name: FileName) -> None:
        arrays = {
            **self.setup.arrays(),
            "words": self.words,
            **vars(self.histograms),
            **vars(self.regression),
        }
        _FORMAT.save(name, arrays, self.setup.settings)

    @classmethod
    def load(cls, name: FileName) -> "ConfidenceModel":
        file = _FORMAT.load(name)
        setup, words, shares = Setup.read(file), file.text("words", 1), file.array("shares", 2)
        rows, bins, dim = len(words) + 1, shares.shape[1], len(setup.measures)
        shapes = {
            "edges": (rows, bins - 1),
            "shares": (rows, bins),
            "bounds": (2, dim),
            "weights": (dim,),
            "offsets": (rows,),
        }
        arrays = [file.array(key, len(shape)) for key, shape in shapes.items()]
        if [array.shape for array in arrays] != list(shapes.values()):
            raise InputError(f"{file.name}: its arrays do not fit together; the file is damaged")
        return cls(setup, words, Histograms(*arrays[:2]), Regression(*arrays[2:]))


def train_confidence(
    decoder: Decoder,
    utterances: Iterable[tuple[ArrayLike, Sequence[str]]],
    options: HistogramOptions | None = None,
    *,
    bigram_text: Iterable[Sequence[str]],
) -> ConfidenceModel:
    """From the features and words of held-out speech, and the transcripts to count the phone bigram in."""
    setup = Setup.of(decoder, bigram_text)
    measurer, parts = setup.measurer(decoder), []
    for features, reference in utterances:
        hypothesis = decoder.decode(features)
        parts.append(Examples.mark(hypothesis, measurer.measure(hypothesis, features), reference))
    return fit_confidence(setup, Examples.join(parts), options or HistogramOptions())


def fit_confidence(setup: Setup, examples: Examples, options: HistogramOptions) -> ConfidenceModel:
    is_right, measures = examples.is_right, examples.measures
    if not examples.words:
        raise InputError("no word was recognised, so there is nothing to learn from; see --word-penalty")
    if is_right.all():
        raise InputError(
            f"all {len(is_right)} recognised words are right, so there is no error to learn from; "
            "use more or harder speech, which the acoustic model was not trained on"
        )
    if not is_right.any():
        raise InputError(
            f"all {len(is_right)} recognised words are wrong; are these the speech's transcripts?"
        )
    words, places = np.unique(examples.words, return_inverse=True)
    histograms = Histograms.fit(places + 1, measures[:, 0], is_right, len(words) + 1, options)
    return ConfidenceModel(
        setup, words.tolist(), histograms, Regression.fit(places + 1, measures, is_right, len(words) + 1)
    )


class ScoredWord(NamedTuple):
    word: str
    start: int
    end: int
    """The frame after its last."""
    confidence: float


class ConfidenceScorer:
    """Gives each word of a recogniser the probability that it is right."""

    def __init__(self, model: ConfidenceModel, decoder: Decoder, *, method: Method = "combined") -> None:
        if method not in get_args(Method):
            raise InputError(f"there is no method '{method}'; give {' or '.join(get_args(Method))}")
        self._model, self._decoder, self._method = model, decoder, method
        self._measurer = model.setup.measurer(decoder)

    def __call__(self, features: ArrayLike, *, hypothesis: Hypothesis | None = None) -> list[ScoredWord]:
        """Decode an utterance, unless the decoder's ``hypothesis`` for it is given, and score its words."""
        hypothesis = hypothesis or self._decoder.decode(features)
        if not hypothesis.words:
            return []
        if self._method == "histogram":
            measures = self._measurer.normalised_scores(hypothesis)[:, None]
        else:
            measures = self._measurer.measure(hypothesis, features)
        return self._model.score(hypothesis.word_spans, measures, self._method)
