"""Recognised words with their measures, marked right or wrong: what a confidence model is fitted to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Bools, Floats
from kaldi_plugins.asr.decoder import Decoder
from kaldi_plugins.asr.hypothesis import Hypothesis
from kaldi_plugins.asr.word_alignment import mark_words
from kaldi_plugins.confidence.measures import MEASURES, Measurer
from kaldi_plugins.confidence.phones import PhoneSet
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.model_files import ModelFile, ModelFormat, require_same_settings
from kaldi_plugins.io.streams import FileName

_FORMAT = ModelFormat("word-examples", 1)


@dataclass(frozen=True, eq=False)
class Setup:
    """All that the measures depend on, as far as it can be told from a recogniser."""

    settings: dict[str, Any]
    phones: list[str]
    bigram_counts: Floats

    @classmethod
    def of(cls, decoder: Decoder, bigram_text: Iterable[Sequence[str]]) -> "Setup":
        phones = PhoneSet(decoder)
        return cls(_settings(decoder), phones.names, phones.count_bigrams(bigram_text))

    @classmethod
    def read(cls, file: ModelFile) -> "Setup":
        phones, counts = file.array("phones", 1).tolist(), file.array("bigram_counts", 2)
        if counts.shape != (len(phones) + 1,) * 2 or file.array("measure_names", 1).tolist() != [*MEASURES]:
            raise InputError(f"{file.name}: its phones or measures are damaged")
        return cls(file.settings, phones, counts)

    def arrays(self) -> dict[str, ArrayLike]:
        return {"phones": self.phones, "bigram_counts": self.bigram_counts, "measure_names": MEASURES}

    def measurer(self, decoder: Decoder) -> Measurer:
        phones, given = PhoneSet(decoder), _settings(decoder)
        if phones.names != self.phones or given["pdfs"] != self.settings.get("pdfs"):
            raise InputError("it was trained for a recogniser with other phones or states; train it again")
        require_same_settings(self.settings, given)
        return Measurer(decoder, phones, self.bigram_counts)


@dataclass(frozen=True, eq=False)
class Examples:
    words: list[str]
    measures: Floats
    """(words, measures)."""
    is_right: Bools

    @classmethod
    def mark(cls, hypothesis: Hypothesis, measures: Floats, reference: Sequence[str]) -> "Examples":
        return cls(hypothesis.words, measures, mark_words(reference, hypothesis.words))

    @classmethod
    def join(cls, parts: Iterable["Examples"]) -> "Examples":
        parts = [cls([], np.zeros((0, len(MEASURES))), np.zeros(0, bool)), *parts]
        return cls(
            [word for part in parts for word in part.words],
            np.concatenate([part.measures for part in parts]),
            np.concatenate([part.is_right for part in parts]),
        )


def save_examples(name: FileName, setup: Setup, examples: Examples) -> None:
    arrays = {
        "words": np.array(examples.words, str),
        "measures": examples.measures,
        "is_right": examples.is_right,
    }
    _FORMAT.save(name, {**setup.arrays(), **arrays}, setup.settings)


def load_examples(names: Sequence[FileName]) -> tuple[Setup, Examples]:
    """Pool files that were made with one setup."""
    files = [_FORMAT.load(name) for name in names]
    first, parts = Setup.read(files[0]), []
    for file in files:
        setup = Setup.read(file)
        if setup.settings != first.settings or not np.array_equal(setup.bigram_counts, first.bigram_counts):
            raise InputError(f"{file.name} was made with another recogniser or bigram text than {names[0]}")
        part = Examples(file.array("words", 1).tolist(), file.array("measures", 2), file.array("is_right", 1))
        if part.measures.shape != (len(part.words), len(MEASURES)) or len(part.is_right) != len(part.words):
            raise InputError(f"{file.name}: its arrays differ in length; the file is damaged")
        parts.append(part)
    return first, Examples.join(parts)


def _settings(decoder: Decoder) -> dict[str, Any]:
    """Means are not among them, so that an adapted model can stand in for the one that it came from."""
    options, pdfs = decoder.options, len(decoder.model.gmms)
    return {"acoustic_scale": options.acoustic_scale, "word_penalty": options.word_penalty, "pdfs": pdfs}
