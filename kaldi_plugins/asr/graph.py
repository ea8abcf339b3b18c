"""Search graphs from transition-ids to words: Kaldi's HCLG, for monophones."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import count
from typing import TypeAlias

import kaldifst

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr.fst import Arc, Fst, compose, make_fst
from kaldi_plugins.asr.lang import Lang
from kaldi_plugins.asr.lexicon import BACKOFF
from kaldi_plugins.asr.transitions import TransitionModel
from kaldi_plugins.errors import InputError

_Entry: TypeAlias = tuple[int, tuple[int, ...]]
"""A word id, or 0 for silence, and its phones."""

SELF_LOOP_SCALE = 0.1
"""Kaldi's choice for GMM systems."""
_SILENCE_COST = math.log(2)  # silence between two words is as likely as none


def decoding_graph(transitions: TransitionModel, lang: Lang, grammar: Fst) -> Fst:
    """HCLG, with the model's transition probabilities in it."""
    if BACKOFF not in lang.words:
        raise InputError(f"words.txt lacks {BACKOFF}, the symbol of a language model's back-off")
    lexicon, disambiguators = _lexicon_fst(lang, disambiguate=True)
    words = compose(lexicon, grammar)
    if words.start < 0:
        raise InputError("the grammar accepts no sequence of the lexicon's words")
    kaldifst.determinize_star(words, use_log=True)
    kaldifst.minimize_encoded(words)
    costs = -transitions.scaled_log_probs(SELF_LOOP_SCALE)
    return compose(_hmm_fst(transitions, lang, costs, disambiguators), words)


class TranscriptGraphs:
    """Graphs of one word sequence each. They hold no transition probabilities, so they outlast an update."""

    def __init__(self, transitions: TransitionModel, lang: Lang) -> None:
        self._hmms = _hmm_fst(transitions, lang, 0 * transitions.log_probs, ())
        self._lexicon, _ = _lexicon_fst(lang, disambiguate=False)

    def __call__(self, words: Sequence[int]) -> Fst:
        return compose(self._hmms, compose(self._lexicon, kaldifst.make_linear_acceptor(words)))


def _hmm_fst(transitions: TransitionModel, lang: Lang, costs: Floats, disambiguators: Iterable[int]) -> Fst:
    """H, from transition-ids to phones. State 0 lies between phones, and drops the disambiguators."""
    if not transitions.is_monophone:
        raise InputError("graphs can only be built here for monophones; for triphones use Kaldi's mkgraph.sh")
    if {p: len(hmm) for p, hmm in lang.topology.items()} != {
        p: len(h) for p, h in transitions.topology.items()
    }:
        raise InputError("the model was trained with another language directory: their phones differ")
    arcs = [Arc(0, 0, 0, symbol) for symbol in disambiguators]
    rows = list(zip(*(column.tolist() for column in transitions.table), strict=True))
    for transition_id, (state, phone, _, source, target, exits) in enumerate(rows[1:], 1):
        destination, cost = 0 if exits else 1 + state + target - source, float(costs[transition_id])
        arcs.append(Arc(1 + state, destination, transition_id, 0, cost))
        if source == 0:
            arcs.append(Arc(0, destination, transition_id, phone, cost))
    return make_fst(arcs, {0: 0.0})


def _lexicon_fst(lang: Lang, *, disambiguate: bool) -> tuple[Fst, range]:
    """L, from phones to words, and its disambiguators. Silence may follow state 0, and leads to state 1.

    With a short pause, words end in state 2 instead, from which it leads to state 1, and silence to the end.
    """
    after_word, end = (2, 3) if lang.short_pause else (0, 1)
    pauses = [(0, lang.silence, 1)]
    if lang.short_pause:
        pauses += [(after_word, lang.short_pause, 1), (after_word, lang.silence, end)]
    entries: list[_Entry] = [(0, (phone,)) for phone in lang.pauses]
    entries += [(word, pron) for word, variants in lang.pronunciations.items() for pron in variants]
    arcs, symbols = [], range(0)
    if disambiguate:
        backoff = max(lang.phones.values()) + 1
        entries = _disambiguate(entries, backoff + 1)
        symbols = range(backoff, max(backoff, *(pron[-1] for _, pron in entries)) + 1)
        arcs += [Arc(state, state, backoff, lang.words[BACKOFF]) for state in range(end + 1)]
    new_states = count(end + 1)

    def add(sources: dict[int, float], word: int, pron: tuple[int, ...], target: int) -> None:
        targets = [*(next(new_states) for _ in pron[1:]), target]
        arcs.extend(Arc(source, targets[0], pron[0], word, cost) for source, cost in sources.items())
        arcs.extend(Arc(*step, 0) for step in zip(targets, targets[1:], pron[1:], strict=False))

    pause_prons = {pron[0]: pron for word, pron in entries if not word}
    for source, phone, target in pauses:
        add({source: _SILENCE_COST}, 0, pause_prons[phone], target)
    for word, pron in entries[len(pause_prons) :]:
        phones = pron[:-1] if pron[-1] in symbols else pron
        cost = math.log(1 / lang.probabilities.get((word, phones), 1))
        add({0: _SILENCE_COST + cost, 1: cost, after_word: _SILENCE_COST + cost}, word, pron, after_word)
    return make_fst(arcs, {0: _SILENCE_COST, 1: 0.0, after_word: _SILENCE_COST, end: 0.0}), symbols


def _disambiguate(entries: list[_Entry], first: int) -> list[_Entry]:
    """End homophones and prefixes of other words with symbols of their own, so that L can be determinised."""
    uses = Counter(pron[:length] for _, pron in entries for length in range(1, len(pron) + 1))
    symbols = {pron: count(first) for _, pron in entries if uses[pron] > 1}
    return [(word, (*s, next(symbols[s])) if s in symbols else s) for word, s in entries]
