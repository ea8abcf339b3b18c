"""What a search found for one utterance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr.lang import Lang
from kaldi_plugins.asr.search import BestPath
from kaldi_plugins.asr.transitions import PhoneSpan, TransitionModel
from kaldi_plugins.asr.word_times import WordSpan, word_spans
from kaldi_plugins.errors import InputError


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """A path, from a decode or a forced alignment. Times and scores are worked out when asked for."""

    path: BestPath
    log_likelihoods: Floats
    """Of every pdf, unscaled: (frames, pdfs)."""
    transitions: TransitionModel
    lang: Lang

    @property
    def words(self) -> list[str]:
        return [self.lang.word_names[word] for word in self.path.word_ids]

    @cached_property
    def phone_spans(self) -> list[PhoneSpan]:
        return (
            self.transitions.split_to_phones(self.path.transition_ids)
            if self.path.transition_ids.size
            else []
        )

    @cached_property
    def word_spans(self) -> list[WordSpan]:
        """Each word with its first frame and the frame after its last."""
        if not self.lang.has_word_times:
            raise InputError(
                "word times need phones/align_lexicon.txt or word_boundary.int; give the language directory"
            )
        return word_spans(self.lang, self.path.word_ids, self.phone_spans) if self.path.word_ids else []

    @cached_property
    def frame_scores(self) -> Floats:
        """The acoustic log-likelihood of each frame along the path."""
        pdfs = self.transitions.pdf_of[self.path.transition_ids]
        return self.log_likelihoods[np.arange(len(pdfs)), pdfs]
