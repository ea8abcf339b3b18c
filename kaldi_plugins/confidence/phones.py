"""The free phone decode, for monophones, tied triphones and chain models alike.

Phones lose their marks of position and their contexts. What is left is a monophone system in which a state
scores as the best of the pdfs that the model has for it.
"""

import logging
from collections.abc import Iterable, Sequence
from itertools import pairwise, product

import numpy as np

from kaldi_plugins.arrays import Floats, Ints, in_blocks
from kaldi_plugins.asr.fst import Arc, Fst, make_fst
from kaldi_plugins.asr.graph import decoding_graph
from kaldi_plugins.asr.lang import Lang
from kaldi_plugins.asr.lexicon import BACKOFF
from kaldi_plugins.asr.search import best_path
from kaldi_plugins.asr.topology import HmmState
from kaldi_plugins.asr.transitions import TiedState, TransitionModel
from kaldi_plugins.errors import InputError, UnusableUtteranceError

_POSITIONS = ("_B", "_I", "_E", "_S")
_ACOUSTIC_SCALE, _CHAIN_ACOUSTIC_SCALE = 0.2, 1.0
_BEAM = 12.0
_log = logging.getLogger(__name__)


class PhoneSet:
    """The plain phones of a recogniser, numbered from 1, and their HMMs as ``transitions``."""

    def __init__(self, tied: TransitionModel, lang: Lang) -> None:
        self._lang, self.is_chain, self.num_pdfs = lang, bool(tied.loop_pdfs), tied.num_pdfs
        plain_names = _plain_names(self._lang, tied)
        self.names = list(dict.fromkeys(plain_names.values()))
        self.plain_of = np.zeros(max(plain_names) + 1, int)
        self.plain_of[list(plain_names)] = [self.names.index(name) + 1 for name in plain_names.values()]
        self.silence = int(self.plain_of[self._lang.silence])
        self.transitions, state_of = (_untie_chain if self.is_chain else _untie)(tied, self.plain_of)
        self.pdfs_of_phone = np.zeros((len(self.names) + 1, self.num_pdfs), bool)
        self.pdfs_of_phone[self.plain_of[tied.table.phone[1:]], tied.pdf_of[1:]] = True
        pairs = np.unique(np.column_stack((state_of, tied.pdf_of))[1:], axis=0)
        self._pdfs_of_state = np.split(pairs[:, 1], np.flatnonzero(np.diff(pairs[:, 0])) + 1)

    def state_scores(self, log_likelihoods: Floats) -> Floats:
        """From (frames, pdfs) to (frames, plain states)."""
        scores = np.empty((len(self._pdfs_of_state), len(log_likelihoods)), np.float32)
        for row, pdfs in zip(scores, self._pdfs_of_state, strict=True):
            log_likelihoods.T[pdfs].max(axis=0, out=row)
        return scores.T

    def count_bigrams(self, transcripts: Iterable[Sequence[str]]) -> Floats:
        """How often the phone of each column follows that of each row; 0 is the edge of an utterance.

        Words count with their first pronunciation, and silence is left out. No pair spans an unknown word.
        """
        lang, counts, unknown = self._lang, np.zeros((len(self.names) + 1,) * 2), set()
        for words in transcripts:
            runs = [[0]]
            for word in words:
                if variants := lang.pronunciations.get(lang.words.get(word, 0)):
                    runs[-1] += [p for p in self.plain_of[list(variants[0])] if p != self.silence]
                else:
                    unknown.add(word)
                    runs.append([])
            runs[-1].append(0)
            for pair in (pair for run in runs for pair in pairwise(run)):
                counts[pair] += 1
        if not counts[1:].any() and not counts[:, 1:].any():
            raise InputError(
                "the text for the phone bigram has no word of the lexicon; do they differ in case?"
            )
        if unknown:
            _log.warning(
                "the phone bigram leaves out %d words that the lexicon lacks, such as '%s'",
                len(unknown),
                min(unknown),
            )
        return counts


def witten_bell(counts: Floats) -> Floats:
    """P(column | row). A row trusts its counts the less, the more different successors it has."""
    unigram = (counts.sum(axis=0) + 1) / (counts.sum() + len(counts))
    successors = np.maximum((counts > 0).sum(axis=1, keepdims=True), 1)
    return (counts + successors * unigram) / (counts.sum(axis=1, keepdims=True) + successors)


class PhoneDecoder:
    """Finds the best sequence of phones under a bigram, with optional silence between any two."""

    def __init__(self, phones: PhoneSet, bigram_counts: Floats) -> None:
        self._transitions = phones.transitions
        self._scale = _CHAIN_ACOUSTIC_SCALE if phones.is_chain else _ACOUSTIC_SCALE
        numbers = {name: number for number, name in enumerate(phones.names, 1)}
        spoken = [number for number in numbers.values() if number != phones.silence]
        # As Kopp has it, each phone is a word that is pronounced as itself.
        lang = Lang(
            words={**numbers, BACKOFF: len(numbers) + 1},
            phones=numbers,
            pronunciations={phone: [(phone,)] for phone in spoken},
            silence=phones.silence,
            topology=phones.transitions.topology,
        )
        self._graph = decoding_graph(phones.transitions, lang, _bigram_grammar(bigram_counts, spoken))

    def __call__(self, state_scores: Floats) -> tuple[Ints, Floats]:
        """The phone of each frame, and the frame's log-likelihood along the path."""
        table = self._transitions.table
        path = best_path(
            self._graph, in_blocks(state_scores), table.pdf, acoustic_scale=self._scale, beam=_BEAM
        )
        steps = path.transition_ids
        if len(steps) != len(state_scores):
            raise UnusableUtteranceError("the phone decode found no path")
        return table.phone[steps], state_scores[np.arange(len(steps)), table.pdf[steps]]


def _bigram_grammar(counts: Floats, phones: Sequence[int]) -> Fst:
    """State 0 is the start, and any other stands for the phone of its number."""
    costs = (-np.log(witten_bell(counts))).tolist()
    histories = [0, *phones]
    arcs = (Arc(last, phone, phone, phone, costs[last][phone]) for last, phone in product(histories, phones))
    return make_fst(arcs, {last: costs[last][0] for last in histories})


def _plain_names(lang: Lang, tied: TransitionModel) -> dict[int, str]:
    """By phone id. A mark of position goes only if the phone has all four, with the same HMM."""
    names = {number: name for name, number in lang.phones.items()}
    used = {phone for variants in lang.pronunciations.values() for pron in variants for phone in pron}
    if not used | {lang.silence} <= tied.topology.keys() <= names.keys():
        raise InputError("the model was trained with another language directory: their phones differ")

    def plain(phone: int) -> str:
        name = names[phone]
        hmms = {tied.topology.get(lang.phones.get(name[:-2] + mark, 0)) for mark in _POSITIONS}
        return name[:-2] if name.endswith(_POSITIONS) and hmms == {tied.topology[phone]} else name

    return {phone: plain(phone) for phone in sorted(tied.topology)}


def _untie(tied: TransitionModel, plain_of: Ints) -> tuple[TransitionModel, Ints]:
    """The plain phones' model, and its state for each transition-id of the tied one.

    Each state is its own pdf, and a transition has the mean probability of those that it stands for.
    """
    topology = {int(plain_of[phone]): hmm for phone, hmm in tied.topology.items()}
    places = [(phone, index) for phone in sorted(topology) for index in range(len(topology[phone]))]
    states = tuple(TiedState(*place, pdf) for pdf, place in enumerate(places))
    table = TransitionModel(topology, states, np.zeros(0)).table
    plain_id = {
        step: number for number, step in enumerate(zip(table.phone, table.source, table.target, strict=True))
    }
    own = tied.table
    ids = np.array([plain_id[step] for step in zip(plain_of[own.phone], own.source, own.target, strict=True)])
    probs = np.bincount(ids, np.exp(tied.log_probs)) / np.bincount(ids)
    return TransitionModel(topology, states, np.log(probs).astype(np.float32)), table.state[ids]


def _untie_chain(tied: TransitionModel, plain_of: Ints) -> tuple[TransitionModel, Ints]:
    """As ``_untie``, with each state split in two: one for its first frame, and one for those that follow."""

    def split(index: int, state: HmmState) -> list[HmmState]:
        onward = tuple((2 * target + (target == index), prob) for target, prob in state.transitions)
        return [HmmState(2 * index + is_loop, onward) for is_loop in (0, 1)]

    plain = TransitionModel.monophone(
        {
            int(plain_of[phone]): tuple(half for pair in enumerate(hmm) for half in split(*pair))
            for phone, hmm in tied.topology.items()
        }
    )
    numbers, own = {state[:2]: state.pdf for state in plain.states}, tied.table
    places = zip(plain_of[own.phone], 2 * own.source + (own.source == own.target), strict=True)
    return plain, np.array([numbers.get(place, -1) for place in places])
