"""Forced alignment of features with their transcript."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats, Ints, in_blocks
from kaldi_plugins.asr.fst import Fst, labels_of
from kaldi_plugins.asr.graph import SELF_LOOP_SCALE, TranscriptGraphs
from kaldi_plugins.asr.hypothesis import Hypothesis
from kaldi_plugins.asr.lang import Lang
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.asr.search import BestPath, best_path
from kaldi_plugins.asr.transitions import TransitionModel
from kaldi_plugins.errors import UnusableUtteranceError
from kaldi_plugins.options import Options, option

_ACOUSTIC_SCALE = 0.1


@dataclass(frozen=True, kw_only=True)
class AlignOptions(Options):
    beam: float = option(10.0, "Beam of the alignment", low=0.1)
    retry_beam: float = option(200.0, "Beam of a second try, if the first reaches no end", low=0.1)


class Aligner:
    def __init__(self, model: AcousticModel, lang: Lang, options: AlignOptions | None = None) -> None:
        self._model, self._lang, self._options = model, lang, options or AlignOptions()
        self._graphs = TranscriptGraphs(model.transitions, lang)
        self._transition_scores = model.transitions.scaled_log_probs(SELF_LOOP_SCALE)

    def align(self, features: ArrayLike, words: Sequence[str]) -> Hypothesis:
        return self.align_to(features, self.graph(words))

    def graph(self, words: Sequence[str]) -> Fst:
        """It also serves later models of the same topology."""
        return self._graphs(self._lang.word_ids(words))

    def align_to(self, features: ArrayLike, graph: Fst) -> Hypothesis:
        log_likelihoods = self._model.log_likelihoods(features)
        path = self._best_path(log_likelihoods, graph)
        return Hypothesis(path, log_likelihoods, self._model.transitions, self._lang)

    def transition_ids(self, features: ArrayLike, graph: Fst, pdfs: Ints) -> Ints:
        """The alignment alone, for which only the graph's own ``pdfs`` need scores."""
        return self._best_path(self._model.log_likelihoods_of(pdfs, features), graph).transition_ids

    def pdfs_in(self, graph: Fst) -> Ints:
        return np.unique(self._model.transitions.pdf_of[list(labels_of(graph)[0])])

    def _best_path(self, log_likelihoods: Floats, graph: Fst) -> BestPath:
        for beam in self._options.beam, self._options.retry_beam:
            path = best_path(
                graph,
                in_blocks(log_likelihoods),
                self._model.transitions.pdf_of,
                acoustic_scale=_ACOUSTIC_SCALE,
                beam=beam,
                transition_scores=self._transition_scores,
            )
            if path.reached_final:
                return path
        raise UnusableUtteranceError(
            f"its {len(log_likelihoods)} frames cannot be aligned with its transcript"
        )


def equal_alignment(transitions: TransitionModel, lang: Lang, words: Sequence[str], num_frames: int) -> Ints:
    """The flat start: silence, the words and silence, with the frames spread evenly over their states.

    Each frame gets the first transition-id of its state, so the result gives pdfs but is no path.
    """
    phones = [phone for word in lang.word_ids(words) for phone in lang.pronunciations[word][0]]
    table = transitions.table
    first_ids = np.flatnonzero(np.diff(table.state)) + 1
    owners = table.phone[first_ids]
    states = np.concatenate([first_ids[owners == phone] for phone in [lang.silence, *phones, lang.silence]])
    return states[np.arange(num_frames) * len(states) // num_frames]
