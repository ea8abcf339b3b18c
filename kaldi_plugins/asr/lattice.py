"""The best path of a lattice, and how much of the lattice's probability agrees with it."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.asr.word_alignment import GAP_COST, SUBSTITUTION_COST
from kaldi_plugins.errors import InputError, UnusableUtteranceError
from kaldi_plugins.io.kaldi.lattices import END, LatticeArcs

_TIE = 1e-6


class _Layer(NamedTuple):
    """The arcs into states whose predecessors all lie in earlier layers, sorted by those states."""

    arcs: slice
    states: Ints
    firsts: Ints
    """Where the arcs of each state start, within the layer."""


class Lattice:
    """Its states are numbered in order, from the start to one end. Columns are by arc, a layer at a time."""

    def __init__(self, arcs: LatticeArcs) -> None:
        depths = _depths(arcs)
        if END not in depths:
            raise UnusableUtteranceError("its lattice is empty")
        states = sorted(depths, key=lambda state: (state == END, depths[state]))
        number = dict(zip(states, range(len(states)), strict=True))
        source, target = (np.array([number.get(s, -1) for s in c.tolist()]) for c in arcs[1:3])
        order = np.flatnonzero(source >= 0)
        order = order[np.argsort(target[order], kind="stable")]
        self.source, self.target, self._num_states = source[order], target[order], len(states)
        self.word, self.frames = arcs.word[order], arcs.frames[order]
        self.graph_cost, self.acoustic_cost = arcs.graph_cost[order], arcs.acoustic_cost[order]
        self._all_ids, self._first_ids = arcs.transition_ids, (arcs.frames.cumsum() - arcs.frames)[order]
        layer_of_arc = np.array([depths[state] for state in states])[self.target]
        self._layers = [
            _Layer(slice(first, last), *np.unique(self.target[first:last], return_index=True))
            for first, last in pairwise([0, *np.flatnonzero(np.diff(layer_of_arc)) + 1, len(order)])
        ]

    def costs(self, acoustic_scale: float, word_penalty: float) -> Floats:
        return self.graph_cost + acoustic_scale * self.acoustic_cost + word_penalty * (self.word > 0)

    def best_arcs(self, costs: Floats) -> Ints:
        scores = self._forward(-costs, np.maximum)[self.source] - costs
        firsts = np.searchsorted(self.target, np.arange(self._num_states + 1))
        path, state = [], self._num_states - 1
        while state:
            path.append(firsts[state] + scores[firsts[state] : firsts[state + 1]].argmax())
            state = self.source[path[-1]]
        return np.array(path[::-1])

    def transition_ids(self, arcs: Ints) -> Ints:
        return self._all_ids[_ranges(self._first_ids[arcs], self.frames[arcs])]

    @cached_property
    def steps(self) -> tuple[Ints, Ints, Ints]:
        """The arc, frame and transition-id of every frame of every arc."""
        times = self._forward(self.frames.astype(float), np.maximum).astype(int)
        if (times[self.source] + self.frames != times[self.target]).any() or times.max() > times[-1]:
            raise InputError("the paths of its lattice differ in their number of frames")
        arcs = np.arange(len(self.word))
        return arcs.repeat(self.frames), _ranges(times[self.source], self.frames), self.transition_ids(arcs)

    def arc_posteriors(self, costs: Floats) -> Floats:
        posteriors, reached = self._backward_probs(costs), np.zeros(self._num_states)
        reached[-1] = 1
        for arcs, _, _ in reversed(self._layers):
            posteriors[arcs] *= reached[self.target[arcs]]
            np.add.at(reached, self.source[arcs], posteriors[arcs])
        return posteriors

    def word_posteriors(self, costs: Floats, words: Sequence[int]) -> Floats:
        """For each of ``words``, the probability of the paths that have it, when they are aligned with them.

        The recursion is that of Xu et al., "Minimum Bayes Risk decoding and system combination based on a
        recursion for edit distance", with sclite's costs. It needs no times, which a lattice's words lack.
        """
        backward, places = self._backward_probs(costs)[:, None], np.arange(len(words) + 1, dtype=np.int32)
        gaps = GAP_COST * places
        # The expected distance from the paths into each state to the first 0, 1, 2... words.
        distances = np.zeros((self._num_states, len(places)))
        distances[0], choices = gaps, []
        for arcs, states, firsts in self._layers:
            before, word = distances[self.source[arcs]], self.word[arcs, None]
            best = before + GAP_COST * (word > 0)
            pairing = before[:, :-1] + SUBSTITUTION_COST * (word != words)
            is_paired = (word > 0) & (pairing <= best[:, 1:] + _TIE)
            np.copyto(best[:, 1:], pairing, where=is_paired)
            # Any number of the words may then follow without a partner.
            least = np.minimum.accumulate(best - gaps, axis=1)
            choices.append((is_paired, best - gaps <= least + _TIE))
            distances[states] = np.add.reduceat(backward[arcs] * (least + gaps), firsts)
        reached, posteriors = np.zeros_like(distances), np.zeros(len(words))
        reached[-1, -1] = 1
        for (arcs, _, _), (is_paired, is_origin) in zip(self._layers[::-1], choices[::-1], strict=True):
            flow, origins = np.zeros(is_origin.shape), np.flatnonzero(is_origin)
            flow.flat[origins] = np.add.reduceat(
                (backward[arcs] * reached[self.target[arcs]]).ravel(), origins
            )
            paired = flow[:, 1:] * is_paired
            posteriors += (paired * (self.word[arcs, None] == words)).sum(axis=0)
            flow[:, 1:] -= paired
            flow[:, :-1] += paired
            np.add.at(reached, self.source[arcs], flow)
        return posteriors

    def _forward(self, scores: Floats, combine: np.ufunc) -> Floats:
        """By state: the sums of the scores along the paths into it, combined."""
        totals = np.zeros(self._num_states)
        for arcs, states, firsts in self._layers:
            totals[states] = combine.reduceat(totals[self.source[arcs]] + scores[arcs], firsts)
        return totals

    def _backward_probs(self, costs: Floats) -> Floats:
        """The probability of each arc, given the state that it leads to."""
        totals = self._forward(-costs, np.logaddexp)
        return np.exp(np.minimum(totals[self.source] - costs - totals[self.target], 0))


def _depths(arcs: LatticeArcs) -> dict[int, int]:
    """The most arcs that lead to each state that the start reaches. The end is deeper than all."""
    onward = defaultdict(list)
    for source, target in zip(arcs.source.tolist(), arcs.target.tolist(), strict=True):
        onward[source].append(target)
    waiting, found = {arcs.start: 0}, [arcs.start]
    for state in found:
        for target in onward[state]:
            if target not in waiting:
                found.append(target)
            waiting[target] = waiting.get(target, 0) + 1
    depths, ready = {arcs.start: 0}, [] if waiting[arcs.start] else [arcs.start]
    for state in ready:
        for target in onward[state]:
            waiting[target] -= 1
            if not waiting[target]:
                depths[target] = depths[state] + 1
                ready.append(target)
    if len(ready) < len(found):
        raise InputError("its lattice has a cycle")
    if END in depths and arcs.start != END:
        return depths | {END: len(depths)}
    return {}


def _ranges(starts: Ints, lengths: Ints) -> Ints:
    """The numbers of all the ranges, one after another."""
    return np.repeat(starts - (lengths.cumsum() - lengths), lengths) + np.arange(lengths.sum())
