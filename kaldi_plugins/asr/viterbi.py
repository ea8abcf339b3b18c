"""Exact Viterbi search of a small graph, such as a word loop.

Nothing is pruned. A step updates every state for a whole batch of utterances in a few array operations, which
on a graph of some thousand states is quicker than FasterDecoder within a beam. The kernel needs no batch.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from kaldi_plugins import kernels
from kaldi_plugins.arrays import Bools, Floats, Ints
from kaldi_plugins.asr.fst import Arc, Fst
from kaldi_plugins.asr.search import BestPath, CostedPath
from kaldi_plugins.asr.token_passing import NEGATIVE_LOOP
from kaldi_plugins.errors import InputError

# The way back needs the score of every state in every frame of a batch.
_BATCH_SCORES = 1 << 22
_MOST_SCORES = 1 << 26
_POOL_SCORES = 1 << 23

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
        into, starts, finals = _without_epsilons(graph)
        # States with about as many arcs leading in stand together, and are padded to the same number.
        width_of = {state: 1 << max(len(steps) - 1, 0).bit_length() for state, steps in into.items()}
        states = sorted(into, key=width_of.__getitem__)
        row_of = {state: row for row, state in enumerate(states)}
        steps: list[_Step] = []
        for state in states:
            steps += into[state] + [_Step(state, 1, np.inf, ())] * (width_of[state] - len(into[state]))
        self._widths = np.array([width_of[state] for state in states])
        self._first_step = self._widths.cumsum() - self._widths
        self._groups = list(zip(*np.unique(self._widths, return_index=True, return_counts=True), strict=True))
        self._sources = np.array([row_of[step.source] for step in steps])
        self._transition_ids = np.array([step.transition_id for step in steps], np.int32)
        self._pdfs = pdf_of[self._transition_ids]
        self._num_pdfs = int(self._pdfs.max()) + 1
        self._costs = np.array([step.cost for step in steps], np.float32)
        self._words = [step.words for step in steps]
        self._has_words = np.array(list(map(bool, self._words)))
        self._starts = [starts.get(state, (np.inf, ())) for state in states]
        self._start_costs = np.array([cost for cost, _ in self._starts], np.float32)
        self._final_costs = np.array([finals.get(state, np.inf) for state in states], np.float32)

    def fits(self, frames: int) -> bool:
        """Whether an utterance of that length can be searched in bounded memory."""
        return frames * len(self._widths) <= _MOST_SCORES

    def best_paths(self, log_likelihoods: Sequence[Floats], acoustic_scale: float) -> list[BestPath]:
        """The best path through each (frames, pdfs). It does not depend on the other utterances."""
        if kernels.variant():
            return [self._by_kernel(scores, acoustic_scale) for scores in log_likelihoods]
        paths: dict[int, BestPath] = {}
        for batch in self._batches(list(map(len, log_likelihoods))):
            lengths = np.array([len(log_likelihoods[index]) for index in batch])
            costs = np.zeros((len(batch), lengths[0], log_likelihoods[0].shape[1]), np.float32)
            for own, index in zip(costs, batch, strict=True):
                own[: len(log_likelihoods[index])] = _acoustic_costs(log_likelihoods[index], acoustic_scale)
            paths.update(zip(batch, self._trace_back(self._forward(costs), costs, lengths), strict=True))
        return [paths[index] for index in range(len(paths))]

    def _batches(self, lengths: list[int]) -> Iterator[list[int]]:
        """Utterances of similar length, the longest first."""
        waiting = sorted(range(len(lengths)), key=lengths.__getitem__, reverse=True)
        while waiting:
            size = max(1, _BATCH_SCORES // ((lengths[waiting[0]] + 1) * len(self._widths)))
            yield waiting[:size]
            waiting = waiting[size:]

    def _forward(self, costs: Floats) -> Floats:
        """From acoustic costs (batch, frames, pdfs), the least total cost (frames + 1, states, batch)."""
        batch, frames, _ = costs.shape
        totals = np.empty((frames + 1, len(self._widths), batch), np.float32)
        totals[0] = self._start_costs[:, None]
        graph_costs = np.repeat(self._costs[:, None], batch, axis=1)
        arriving, acoustic = np.empty_like(graph_costs), np.empty_like(graph_costs)
        groups = [
            (arriving[self._first_step[row] :][: count * width].reshape(count, width, batch), row, count)
            for width, row, count in self._groups
        ]
        for frame in range(frames):
            totals[frame].take(self._sources, axis=0, out=arriving, mode="clip")
            arriving += graph_costs
            arriving += costs[:, frame].T.take(self._pdfs, axis=0, out=acoustic, mode="clip")
            for rivals, row, count in groups:
                best = totals[frame + 1, row : row + count]
                if rivals.shape[1] == 2:  # most states; twice as fast as a reduction
                    np.minimum(rivals[:, 0], rivals[:, 1], out=best)
                else:
                    np.minimum.reduce(rivals, axis=1, out=best)
        return totals

    def _trace_back(self, totals: Floats, costs: Floats, lengths: Ints) -> Iterator[BestPath]:
        """Finding the best step again along one path is cheaper than noting it for every state."""
        lanes = np.arange(len(lengths))
        ends, survived = self._ends(totals[lengths, :, lanes])
        states, taken = ends.copy(), np.zeros(costs.shape[:2], np.intp)
        for frame in reversed(range(lengths[0])):
            live = lanes[: np.count_nonzero(lengths > frame)]
            here, row = states[: len(live)], live[:, None]
            widths = self._widths[here, None]
            steps = self._first_step[here, None] + np.arange(widths.max()) % widths
            arriving = totals[frame][self._sources[steps], row] + self._costs[steps]
            arriving += costs[row, frame, self._pdfs[steps]]
            taken[: len(live), frame] = best = steps[live, arriving.argmin(axis=1)]
            here[:] = self._sources[best]
        for lane, length in enumerate(lengths):
            yield self._path(taken[lane, :length], ends[lane]) if survived[lane] else BestPath.none()

    def _ends(self, last: Floats) -> tuple[Ints, Bools]:
        """From totals (batch, states): the best state, a final one if any, and whether there is one."""
        ending = last + self._final_costs
        ended = np.isfinite(ending.min(axis=1))
        return np.where(ended, ending.argmin(axis=1), last.argmin(axis=1)), np.isfinite(last.min(axis=1))

    def _path(self, steps: Ints, end: int) -> BestPath:
        if not len(steps):
            return BestPath.none()
        (start_cost, first_words), final_cost = self._starts[self._sources[steps[0]]], self._final_costs[end]
        words = [*first_words, *(w for step in steps[self._has_words[steps]] for w in self._words[step])]
        so_far, ended = start_cost + self._costs[steps].cumsum(dtype=float), bool(final_cost < np.inf)
        cost = so_far[-1] + (final_cost if ended else 0)
        return CostedPath(self._transition_ids[steps], words, float(cost), ended, so_far=so_far)

    def _by_kernel(self, log_likelihoods: Floats, acoustic_scale: float) -> BestPath:
        costs = np.ascontiguousarray(_acoustic_costs(log_likelihoods, acoustic_scale), np.float32)
        if costs.shape[1] < self._num_pdfs:
            raise InputError(
                f"log-likelihoods must have shape (frames, {self._num_pdfs}), but have {costs.shape}"
            )
        totals, taken = (
            np.empty((len(costs) + 1, len(self._widths)), np.float32),
            np.empty(len(costs), np.int32),
        )
        totals[0] = self._start_costs
        trellis = *self._unpadded[:2], len(self._widths), costs, *costs.shape, totals
        kernels.call("viterbi_forward", *trellis)
        (end,), (survived,) = self._ends(totals[-1:])
        kernels.call("viterbi_back", *trellis, int(end), taken)
        return self._path(self._unpadded[2][taken], end) if survived else BestPath.none()

    @cached_property
    def _unpadded(self) -> tuple[Ints, Ints, Ints]:
        """The kernel's steps (source, pdf, cost), each state's first, and the place of each among ours."""
        is_needed = self._costs < np.inf
        is_needed[self._first_step] = True
        kept = np.flatnonzero(is_needed)
        rows = np.column_stack((self._sources, self._pdfs, self._costs.view(np.int32)))[kept].astype(np.int32)
        return rows, np.append(kept.searchsorted(self._first_step), len(kept)).astype(np.int32), kept


def _acoustic_costs(log_likelihoods: Floats, scale: float) -> Floats:
    """Less each frame's best, so that the sums stay small enough for single precision."""
    return (log_likelihoods.max(axis=1, keepdims=True) - log_likelihoods) * np.float32(scale)


def in_pools(scored: Iterable[tuple[str, Floats]]) -> Iterator[dict[str, Floats]]:
    """Utterances' log-likelihoods by key: enough at a time to fill batches, in bounded memory."""
    pool: dict[str, Floats] = {}
    size = 0
    for key, log_likelihoods in scored:
        if size >= _POOL_SCORES or key in pool:
            yield pool
            pool, size = {}, 0
        pool[key] = log_likelihoods
        size += log_likelihoods.size
    if pool:
        yield pool


def _without_epsilons(graph: Fst) -> tuple[dict[int, list[_Step]], _Reached, dict[int, float]]:
    """The steps into each state, the states that can be reached before any frame, and the final costs."""
    arcs, finals = [], {}
    for line in graph.to_str().splitlines():
        fields = line.split()
        if len(fields) > 2:
            source, target, ilabel, olabel = map(int, fields[:4])
            arcs.append(Arc(source, target, ilabel, olabel, *map(float, fields[4:])))
        else:
            finals[int(fields[0])] = float(fields[1]) if fields[1:] else 0.0
    epsilons: dict[int, list[Arc]] = defaultdict(list)
    for arc in arcs:
        if not arc.ilabel:
            epsilons[arc.source].append(arc)
    closures = [_closure(state, epsilons) for state in range(graph.num_states)]
    into: dict[int, list[_Step]] = {state: [] for state in range(graph.num_states)}
    for arc in arcs:
        for target, (cost, words) in closures[arc.target].items() if arc.ilabel else ():
            into[target].append(_Step(arc.source, arc.ilabel, arc.cost + cost, (*_word_of(arc), *words)))
    return into, closures[graph.start], finals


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
