"""Recognised words with their measures, marked right or wrong: what a confidence model is fitted to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Bools, Floats
from kaldi_plugins.asr.decoder import DecodeOptions, Decoder
from kaldi_plugins.asr.hypothesis import Hypothesis
from kaldi_plugins.asr.lang import Lang
from kaldi_plugins.asr.transitions import TransitionModel
from kaldi_plugins.asr.word_alignment import mark_words
from kaldi_plugins.confidence.lattice_measures import LATTICE_MEASURES, LatticeMeasurer, Scales
from kaldi_plugins.confidence.measures import MEASURES, PHONE_MEASURES, Measurer, PhoneMeasurer
from kaldi_plugins.confidence.phones import PhoneSet
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.model_files import ModelFile, ModelFormat, require_same_settings
from kaldi_plugins.io.streams import FileName

_FORMAT = ModelFormat("word-examples", 1)
_MEASURE_SETS = MEASURES, LATTICE_MEASURES, PHONE_MEASURES + LATTICE_MEASURES


@dataclass(frozen=True, eq=False)
class Setup:
    """All that the measures depend on, as far as it can be told from a recogniser."""

    settings: dict[str, Any]
    phones: list[str]
    bigram_counts: Floats
    measures: tuple[str, ...] = MEASURES
    """The histograms are of the first."""

    @classmethod
    def of(cls, decoder: Decoder, bigram_text: Iterable[Sequence[str]]) -> "Setup":
        phones = PhoneSet(decoder.model.transitions, decoder.lang)
        return cls(_settings(phones, decoder.options), phones.names, phones.count_bigrams(bigram_text))

    @classmethod
    def of_lattices(
        cls, phones: PhoneSet, scales: Scales, bigram_text: Iterable[Sequence[str]] | None
    ) -> "Setup":
        """With a text for the phone bigram, each lattice must come with its log-likelihoods."""
        settings, names = _settings(phones, scales), phones.names
        if bigram_text is None:
            return cls(settings, names, np.zeros((len(names) + 1,) * 2), LATTICE_MEASURES)
        return cls(settings, names, phones.count_bigrams(bigram_text), PHONE_MEASURES + LATTICE_MEASURES)

    @classmethod
    def read(cls, file: ModelFile) -> "Setup":
        phones, counts = file.text("phones", 1), file.array("bigram_counts", 2, low=0)
        measures = tuple(file.text("measure_names", 1))
        if counts.shape != (len(phones) + 1,) * 2 or measures not in _MEASURE_SETS:
            raise InputError(f"{file.name}: its phones or measures are damaged")
        return cls(file.settings, phones, counts, measures)

    def arrays(self) -> dict[str, ArrayLike]:
        return {"phones": self.phones, "bigram_counts": self.bigram_counts, "measure_names": self.measures}

    def measurer(self, decoder: Decoder) -> Measurer:
        if self.measures != MEASURES:
            raise InputError("it was trained on lattices; apply it with apply-lattice-confidence")
        self._require(phones := PhoneSet(decoder.model.transitions, decoder.lang))
        require_same_settings(self.settings, _settings(phones, decoder.options))
        return Measurer(decoder, phones, self.bigram_counts)

    def lattice_measurer(self, transitions: TransitionModel, lang: Lang) -> LatticeMeasurer:
        if self.measures == MEASURES:
            raise InputError("it was not trained on lattices; apply it with apply-confidence")
        self._require(phones := PhoneSet(transitions, lang))
        scales = [self.settings.get(name) for name in Scales._fields]
        if not all(isinstance(value, int | float) and abs(value) < 1e30 for value in scales):
            raise InputError("its settings are damaged")
        against_phones = (
            None if self.measures == LATTICE_MEASURES else PhoneMeasurer(phones, self.bigram_counts)
        )
        return LatticeMeasurer(transitions, lang, Scales._make(scales), against_phones)

    def _require(self, phones: PhoneSet) -> None:
        # Without a phones.txt, phones go by their numbers, and only the pdfs can be compared.
        are_named = not any(all(map(str.isdecimal, names)) for names in (phones.names, self.phones))
        is_compared = are_named or self.measures != LATTICE_MEASURES
        if (is_compared and phones.names != self.phones) or phones.num_pdfs != self.settings.get("pdfs"):
            raise InputError("it was trained for a recogniser with other phones or states; train it again")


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
        parts = list(parts) or [cls([], np.zeros((0, len(MEASURES))), np.zeros(0, bool))]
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
        part = Examples(file.text("words", 1), file.array("measures", 2), file.array("is_right", 1))
        if part.measures.shape != (len(part.words), len(first.measures)) or len(part.is_right) != len(
            part.words
        ):
            raise InputError(f"{file.name}: its arrays differ in length; the file is damaged")
        parts.append(part)
    return first, Examples.join(parts)


def _settings(phones: PhoneSet, scales: DecodeOptions | Scales) -> dict[str, Any]:
    """Means are not among them, so that an adapted model can stand in for the one that it came from."""
    return {
        "acoustic_scale": scales.acoustic_scale,
        "word_penalty": scales.word_penalty,
        "pdfs": phones.num_pdfs,
    }
