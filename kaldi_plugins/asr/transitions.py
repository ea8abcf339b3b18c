"""Kaldi's transition model: what each transition-id stands for, and its probability."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Bools, Floats, Ints
from kaldi_plugins.asr.topology import Ties, Topology

_PROBABILITY_FLOOR = 0.01
_MIN_COUNT = 5


class TiedState(NamedTuple):
    """What Kaldi calls a transition-state."""

    phone: int
    hmm_state: int
    pdf: int


class TransitionTable(NamedTuple):
    """Columns by transition-id."""

    state: Ints
    """Index into the model's ``states``."""
    phone: Ints
    pdf: Ints
    source: Ints
    target: Ints
    exits: Bools


class PhoneSpan(NamedTuple):
    phone: int
    start: int
    end: int
    """The frame after its last."""


@dataclass(frozen=True, eq=False)
class TransitionModel:
    """Transition-ids number the transitions of each of ``states`` in turn, from 1; 0 is epsilon."""

    topology: Topology
    states: tuple[TiedState, ...]
    log_probs: Floats
    """By transition-id."""
    loop_pdfs: tuple[int, ...] | None = None
    """In a chain model, the pdf of each state's self-loop."""

    @classmethod
    def monophone(cls, topology: Topology, ties: Ties | None = None) -> "TransitionModel":
        """A pdf for each pdf-class of each phone that is not tied, and the topology's probabilities."""
        pdfs: dict[tuple[int, int], int] = {}
        states, probs = [], [1.0]
        for phone in sorted(topology):
            for index, state in enumerate(topology[phone]):
                owner = (ties or {}).get((phone, state.pdf_class), (phone, state.pdf_class))
                states.append(TiedState(phone, index, pdfs.setdefault(owner, len(pdfs))))
                probs += [prob for _, prob in state.transitions]
        return cls(topology, tuple(states), np.log(probs, dtype=np.float32))

    @cached_property
    def table(self) -> TransitionTable:
        rows = [(-1, 0, 0, 0, -1, False)]
        for index, (phone, source, pdf) in enumerate(self.states):
            hmm, loop_pdf = self.topology[phone], self.loop_pdfs[index] if self.loop_pdfs else pdf
            rows += [
                (index, phone, loop_pdf if to == source else pdf, source, to, to == len(hmm))
                for to, _ in hmm[source].transitions
            ]
        return TransitionTable(*map(np.array, zip(*rows, strict=True)))

    @property
    def pdf_of(self) -> Ints:
        return self.table.pdf

    @property
    def num_pdfs(self) -> int:
        return int(self.pdf_of.max()) + 1

    @property
    def num_transition_ids(self) -> int:
        return len(self.pdf_of) - 1

    @property
    def is_monophone(self) -> bool:
        return len(self.states) == sum(map(len, self.topology.values()))

    def scaled_log_probs(self, self_loop_scale: float) -> Floats:
        """By transition-id, as in Kaldi's graphs: whether to stay is scaled, and where to go is not."""
        state, loops = self.table.state + 1, self.table.source == self.table.target
        leave = np.log(np.maximum(1 - np.bincount(state, np.exp(self.log_probs) * loops), 1e-10))[state]
        onward = self.log_probs - leave + self_loop_scale * leave
        return np.where(loops, self_loop_scale * self.log_probs, onward).astype(np.float32)

    def maximise(self, counts: Floats) -> "TransitionModel":
        """Re-estimate from the count of each transition-id. A state that was hardly seen is kept."""
        state = self.table.state + 1
        totals = np.bincount(state, counts)[state]
        probs = np.maximum(counts / np.maximum(totals, 1), _PROBABILITY_FLOOR)
        probs /= np.bincount(state, probs)[state]
        log_probs = np.where(totals >= _MIN_COUNT, np.log(probs), self.log_probs)
        return replace(self, log_probs=log_probs.astype(np.float32))

    def split_to_phones(self, alignment: Ints) -> list[PhoneSpan]:
        """The phones of a path. Kaldi's graphs put a state's self-loops after its exit, ours before."""
        steps = TransitionTable._make(column[alignment] for column in self.table)
        lingers = (steps.source == steps.target)[1:] & (steps.state[1:] == steps.state[:-1])
        moves = np.append(np.flatnonzero(~lingers) + 1, len(alignment))
        ends = moves[np.searchsorted(moves, np.flatnonzero(steps.exits), side="right")]
        ends = np.union1d(ends, moves[-1:])  # a path that broke off ends inside a phone
        starts = np.append(0, ends[:-1])
        return list(map(PhoneSpan, steps.phone[starts].tolist(), starts.tolist(), ends.tolist()))
