"""Exact Viterbi search of a small graph, such as a word loop.

Its kernel updates every state in every frame, which there is three times as fast as token passing.
"""

from collections import defaultdict
from typing import NamedTuple, TypeAlias

import numpy as np

from kaldi_plugins import kernels
from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.asr.fst import Arc, ArcTable, Fst
from kaldi_plugins.asr.search import NEGATIVE_LOOP, BestPath, CostedPath
from kaldi_plugins.errors import InputError

_MOST_SCORES = 1 << 26  # the traceback needs the cost of every state in every frame

_Reached: TypeAlias = dict[int, tuple[float, tuple[int, ...]]]
"""States, each with the cost of getting there and the words on the way."""


class _Step(NamedTuple):
    """An arc that takes a frame, joined with the epsilon arcs that follow it."""

    source: int
    transition_id: int
    cost: float
    words: tuple[int, ...]


class ExactSearch:
    def __init__(self, graph: Fst, pdf_of: Ints) -> None:
        table = ArcTable(graph)
        into, self._starts = _without_epsilons(table)
        into = [steps or [_Step(state, 1, np.inf, ())] for state, steps in enumerate(into)]
        sources, transition_ids, costs, self._words = zip(*(s for steps in into for s in steps), strict=True)
        self._first_step = np.cumsum([0, *map(len, into)], dtype=np.int32)
        self._transition_ids, self._costs = np.array(transition_ids, np.int32), np.array(costs, np.float32)
        columns = sources, pdf_of[self._transition_ids], self._costs.view(np.int32)
        self._steps, self._num_pdfs = np.column_stack(columns).astype(np.int32), int(columns[1].max()) + 1
        self._has_words = np.array(list(map(bool, self._words)))
        self._final_costs, self._start_costs = table.final_costs, np.full(len(into), np.inf, np.float32)
        self._start_costs[list(self._starts)] = [cost for cost, _ in self._starts.values()]

    def fits(self, frames: int) -> bool:
        """Whether an utterance of that length can be searched in bounded memory."""
        return frames * len(self._final_costs) <= _MOST_SCORES

    def best_path(self, log_likelihoods: Floats, acoustic_scale: float) -> BestPath:
        """Through unscaled log-likelihoods (frames, pdfs); to a final state, if any is reached."""
        if (shape := log_likelihoods.shape)[1] < self._num_pdfs:
            raise InputError(f"log-likelihoods must have shape (frames, {self._num_pdfs}), but have {shape}")
        # Less each frame's best, so that the sums stay small enough for single precision.
        costs = (log_likelihoods.max(axis=1, keepdims=True) - log_likelihoods) * np.float32(acoustic_scale)
        costs, states = np.ascontiguousarray(costs, np.float32), len(self._final_costs)
        totals, steps = np.empty((len(costs) + 1, states), np.float32), np.empty(len(costs), np.int32)
        totals[0] = self._start_costs
        trellis = self._steps, self._first_step, states, costs, *shape, totals
        kernels.call("viterbi_forward", *trellis)
        if not len(steps) or totals[-1].min() == np.inf:
            return BestPath.none()
        ending = totals[-1] + self._final_costs
        reached_final = bool(ending.min() < np.inf)
        end = int((ending if reached_final else totals[-1]).argmin())
        kernels.call("viterbi_back", *trellis, end, steps)
        start_cost, first_words = self._starts[self._steps[steps[0], 0]]
        words = [*first_words, *(w for step in steps[self._has_words[steps]] for w in self._words[step])]
        so_far = start_cost + self._costs[steps].cumsum(dtype=float)
        cost = float(so_far[-1] + (self._final_costs[end] if reached_final else 0))
        return CostedPath(self._transition_ids[steps], words, cost, reached_final, so_far=so_far)


def _without_epsilons(table: ArcTable) -> tuple[list[list[_Step]], _Reached]:
    """The steps into each state, and the states that can be reached before any frame."""
    arcs, states = table.arcs(), range(len(table.final_costs))
    epsilons: dict[int, list[Arc]] = defaultdict(list)
    for arc in arcs:
        if not arc.ilabel:
            epsilons[arc.source].append(arc)
    closures = [_closure(state, epsilons) for state in states]
    into: list[list[_Step]] = [[] for _ in states]
    for arc in arcs:
        for target, (cost, words) in closures[arc.target].items() if arc.ilabel else ():
            into[target].append(_Step(arc.source, arc.ilabel, arc.cost + cost, (*_word_of(arc), *words)))
    return into, closures[table.start]


def _closure(state: int, epsilons: dict[int, list[Arc]]) -> _Reached:
    """The cheapest way to each state that takes no frame."""
    reached: _Reached = {state: (0.0, ())}
    waiting = [(state, 0)]
    for here, depth in waiting:
        if depth > len(epsilons):
            raise InputError(NEGATIVE_LOOP)
        cost, words = reached[here]
        for arc in epsilons.get(here, ()):
            if cost + arc.cost < reached.get(arc.target, (np.inf,))[0]:
                reached[arc.target] = cost + arc.cost, (*words, *_word_of(arc))
                waiting.append((arc.target, depth + 1))
    return reached


def _word_of(arc: Arc) -> tuple[int, ...]:
    return (arc.olabel,) if arc.olabel else ()
