"""What a lattice tells about the words of its best path, as numbers."""

from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.asr.hypothesis import Hypothesis
from kaldi_plugins.asr.lang import Lang
from kaldi_plugins.asr.lattice import Lattice
from kaldi_plugins.asr.search import BestPath
from kaldi_plugins.asr.transitions import TransitionModel
from kaldi_plugins.confidence.measures import (
    PHONE_MEASURES,
    PhoneMeasurer,
    log_durations,
    span_means,
    worst_phones,
)
from kaldi_plugins.errors import InputError

LATTICE_MEASURES = (
    "word_odds",
    "flat_word_odds",
    "neighbour_odds",
    "phone_odds",
    "worst_phone_odds",
    "log_depth",
    "utterance_depth",
    "log_duration",
)
# Models depend on these two, so a change needs a new format version.
_FLATTENING = 0.3
_PROB_FLOOR = 1e-3


class Scales(NamedTuple):
    acoustic_scale: float
    word_penalty: float


class LatticeMeasurer:
    """Finds the best path of a lattice, and measures its words."""

    def __init__(
        self, transitions: TransitionModel, lang: Lang, scales: Scales, against_phones: PhoneMeasurer | None
    ) -> None:
        self._transitions, self._lang, self._scales = transitions, lang, scales
        self._against_phones = against_phones
        self.names = PHONE_MEASURES + LATTICE_MEASURES if against_phones else LATTICE_MEASURES

    @property
    def needs_log_likelihoods(self) -> bool:
        return self._against_phones is not None

    def best_path(self, lattice: Lattice) -> tuple[Hypothesis, float]:
        """Without log-likelihoods, and with the sum of them that the lattice gives it."""
        arcs = lattice.best_arcs(lattice.costs(*self._scales))
        steps, words = lattice.transition_ids(arcs), [word for word in lattice.word[arcs].tolist() if word]
        if words and not len(steps):
            raise InputError("its lattice has no transition-ids, and so no times; give it as it was decoded")
        if (largest := lattice.steps[2].max(initial=0)) > (known := self._transitions.num_transition_ids):
            raise InputError(
                f"its lattice has transition-id {largest}, but the model has only {known}; "
                "give the model that it was decoded with"
            )
        is_known = self._lang.can_time if self._lang.has_word_times else self._lang.word_names.__contains__
        if unknown := [word for word in words if not is_known(word)]:
            raise InputError(
                f"its lattice has word {unknown[0]}, which the lexicon lacks; give the graph directory "
                "that it was decoded with"
            )
        path = BestPath(steps, words, lattice.graph_cost[arcs].sum(), reached_final=True)
        hypothesis = Hypothesis(path, np.zeros((len(steps), 0)), self._transitions, self._lang)
        return hypothesis, -lattice.acoustic_cost[arcs].sum()

    def measure(self, lattice: Lattice, hypothesis: Hypothesis) -> Floats:
        """(words, measures), in the order of ``names``."""
        if not (words := hypothesis.word_spans):
            return np.zeros((0, len(self.names)))
        costs, path = lattice.costs(*self._scales), hypothesis.path
        flat = _log_odds(lattice.word_posteriors(_FLATTENING * costs, path.word_ids))
        around = np.pad(flat, 1, constant_values=_log_odds(np.ones(1)))
        phones = self._phone_posteriors(lattice, _FLATTENING * costs, path.transition_ids)
        depth = np.log(np.bincount(lattice.steps[1]))
        columns = {
            "word_odds": _log_odds(lattice.word_posteriors(costs, path.word_ids)),
            "flat_word_odds": flat,
            "neighbour_odds": np.minimum(around[:-2], around[2:]),
            "phone_odds": _log_odds(span_means(phones, words)),
            "worst_phone_odds": _log_odds(worst_phones(phones, hypothesis.phone_spans, words)),
            "log_depth": span_means(depth, words),
            "utterance_depth": np.full(len(words), depth.mean()),
            "log_duration": log_durations(words),
        }
        if self._against_phones:
            columns |= self._against_phones.phone_measures(hypothesis)
        return np.column_stack([columns[name] for name in self.names])

    def _phone_posteriors(self, lattice: Lattice, costs: Floats, best: Ints) -> Floats:
        """For each frame, the probability of the paths that have the best one's phone in it."""
        (arcs, frames, steps), phone = lattice.steps, self._transitions.table.phone
        agreeing = lattice.arc_posteriors(costs)[arcs] * (phone[steps] == phone[best][frames])
        return np.bincount(frames, agreeing).astype(float)


def _log_odds(probs: Floats) -> Floats:
    return np.log((probs + _PROB_FLOOR) / (1 - probs + _PROB_FLOOR))
