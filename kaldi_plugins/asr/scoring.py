"""Word error counts."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import kaldialign

from kaldi_plugins.errors import InputError


class WordErrors(NamedTuple):
    words: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def wer(self) -> float:
        """In percent."""
        if not self.words:
            raise InputError("the reference has no words, so there is no error rate")
        return 100 * self.errors / self.words

    def __str__(self) -> str:
        """As Kaldi's compute-wer prints it."""
        kinds = f"{self.insertions} ins, {self.deletions} del, {self.substitutions} sub"
        return f"%WER {self.wer:.2f} [ {self.errors} / {self.words}, {kinds} ]"


def count_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> WordErrors:
    if not reference or list(reference) == list(hypothesis):
        return WordErrors(len(reference), insertions=len(hypothesis) - len(reference))
    counts = kaldialign.edit_distance(reference, hypothesis)
    return WordErrors(len(reference), counts["sub"], counts["del"], counts["ins"])


def score_transcripts(
    references: Mapping[str, Sequence[str]], hypotheses: Mapping[str, Sequence[str]]
) -> dict[str, WordErrors]:
    """The errors of each reference utterance. One without a hypothesis counts as wholly deleted."""
    if strays := hypotheses.keys() - references.keys():
        raise InputError(f"the hypothesis '{min(strays)}' has no reference; are they of the same data?")
    return {key: count_errors(words, hypotheses.get(key, ())) for key, words in references.items()}


def total_errors(counts: Iterable[WordErrors]) -> WordErrors:
    return WordErrors(*map(sum, zip(*counts, strict=True)))
