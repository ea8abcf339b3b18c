"""What is known about a recognised word, as numbers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats, Ints, as_features, in_blocks
from kaldi_plugins.asr.decoder import Decoder
from kaldi_plugins.asr.graph import SELF_LOOP_SCALE
from kaldi_plugins.asr.hypothesis import Hypothesis
from kaldi_plugins.asr.transitions import PhoneSpan
from kaldi_plugins.asr.word_times import WordSpan
from kaldi_plugins.confidence.phones import PhoneDecoder, PhoneSet
from kaldi_plugins.stats.gmm import normalise_scores

PHONE_MEASURES = ("score", "agreement", "posterior", "worst_posterior")
MEASURES = (*PHONE_MEASURES, "stability", "log_duration", "lm_cost", "word_snr", "utterance_snr")
# Models depend on these, so a change needs a new format version.
_POSTERIOR_SCALE, _CHAIN_POSTERIOR_SCALE = np.float32(0.3), np.float32(1)
_PHONE_PENALTY = np.float32(2.0)


class PhoneMeasurer:
    """Measures words against the phones that their log-likelihoods speak for."""

    def __init__(self, phones: PhoneSet, bigram_counts: Floats) -> None:
        self._phones, self._decode_phones = phones, PhoneDecoder(phones, bigram_counts)
        self._first_states = np.flatnonzero([state.hmm_state == 0 for state in phones.transitions.states])
        self._scale = _CHAIN_POSTERIOR_SCALE if phones.is_chain else _POSTERIOR_SCALE

    def normalised_scores(self, hypothesis: Hypothesis) -> Floats:
        """Kopp's equation 33: a word's log-likelihood less that of the free phones, over its frames."""
        return self._against_phones(hypothesis, self._phones.state_scores(hypothesis.log_likelihoods))[0]

    def phone_measures(self, hypothesis: Hypothesis) -> dict[str, Floats]:
        """The ``PHONE_MEASURES`` of a hypothesis that has words."""
        state_scores = self._phones.state_scores(hypothesis.log_likelihoods)
        score, agreement = self._against_phones(hypothesis, state_scores)
        phones = self._path_phones(hypothesis)
        posteriors = np.concatenate(list(map(self._posteriors, in_blocks(state_scores), in_blocks(phones))))
        return {
            "score": score,
            "agreement": agreement,
            "posterior": span_means(posteriors, hypothesis.word_spans),
            "worst_posterior": worst_phones(posteriors, hypothesis.phone_spans, hypothesis.word_spans),
        }

    def _path_phones(self, hypothesis: Hypothesis) -> Ints:
        return self._phones.plain_of[hypothesis.transitions.table.phone[hypothesis.path.transition_ids]]

    def _against_phones(self, hypothesis: Hypothesis, state_scores: Floats) -> tuple[Floats, Floats]:
        """Each word's normalised score, and the fraction of its frames in which both decodes agree."""
        phones, scores = self._decode_phones(state_scores)
        words, agrees = hypothesis.word_spans, phones == self._path_phones(hypothesis)
        return span_means(hypothesis.frame_scores - scores, words), span_means(agrees, words)

    def _posteriors(self, state_scores: Floats, phones: Ints) -> Floats:
        """Of the given phone in each frame, by that frame alone and with all states equally likely."""
        normalise_scores(posteriors := state_scores.T * self._scale)
        return np.add.reduceat(posteriors, self._first_states)[phones - 1, np.arange(len(phones))]


class Measurer(PhoneMeasurer):
    """Measures the words of a decoder's hypotheses."""

    def __init__(self, decoder: Decoder, phones: PhoneSet, bigram_counts: Floats) -> None:
        super().__init__(phones, bigram_counts)
        self._decoder = decoder
        self._transition_costs = -decoder.model.transitions.scaled_log_probs(SELF_LOOP_SCALE)

    def measure(self, hypothesis: Hypothesis, features: ArrayLike) -> Floats:
        """(words, measures), in the order of ``MEASURES``."""
        if not (words := hypothesis.word_spans):
            return np.zeros((0, len(MEASURES)))
        level = as_features(features)[:, 0]
        noise, speech = np.percentile(level, [10, 90])
        columns = self.phone_measures(hypothesis) | {
            "stability": self._stability(hypothesis),
            "log_duration": log_durations(words),
            "lm_cost": self._lm_costs(hypothesis),
            "word_snr": span_means(level - noise, words),
            "utterance_snr": np.full(len(words), speech - noise),
        }
        return np.column_stack([columns[name] for name in MEASURES])

    def _stability(self, hypothesis: Hypothesis) -> Floats:
        """The fraction of its frames that a word keeps in a second search, with its phones penalised.

        That search uncovers close rivals as a lattice would, but on any graph and for the price of a decode.
        """
        phones = self._path_phones(hypothesis)

        def penalised(block: Floats, own: Ints) -> Floats:
            scores = block.copy(order="K")
            is_on_path = self._phones.pdfs_of_phone[own] & (own != self._phones.silence)[:, None]
            return np.subtract(scores, _PHONE_PENALTY, out=scores, where=is_on_path)

        rival = self._decoder.best_path(
            map(penalised, in_blocks(hypothesis.log_likelihoods), in_blocks(phones))
        )
        first, second = (
            _frame_words(own, len(phones)) for own in (hypothesis, replace(hypothesis, path=rival))
        )
        return span_means(first == second, hypothesis.word_spans)

    def _lm_costs(self, hypothesis: Hypothesis) -> Floats:
        """What the graph charges from the end of one word to that of the next, less the HMMs' transitions."""
        path = hypothesis.path
        so_far = np.append(
            0, path.graph_costs() - self._transition_costs[path.transition_ids].cumsum(dtype=float)
        )
        return np.diff(so_far[[0, *(word.end for word in hypothesis.word_spans)]])


def log_durations(words: Sequence[WordSpan]) -> Floats:
    return np.log([max(word.end - word.start, 1) for word in words])


def span_means(values: ArrayLike, spans: Sequence[WordSpan | PhoneSpan]) -> Floats:
    """Over the frames of each span; 0 for one without any, as a path that broke off can leave."""
    starts, ends = np.array([span[1:] for span in spans]).T
    sums = np.append(0, np.cumsum(values, dtype=float))
    return (sums[ends] - sums[starts]) / np.maximum(ends - starts, 1)


def worst_phones(values: Floats, phones: Sequence[PhoneSpan], words: Sequence[WordSpan]) -> Floats:
    """For each word, the least of its phones' means."""
    by_frame = np.repeat(span_means(values, phones), [phone.end - phone.start for phone in phones])
    return np.array([by_frame[start:end].min() if end > start else 0 for _, start, end in words])


def _frame_words(hypothesis: Hypothesis, frames: int) -> Ints:
    """The word id of each frame; 0 between words."""
    ids = np.zeros(frames, int)
    for word, span in zip(hypothesis.path.word_ids, hypothesis.word_spans, strict=True):
        ids[span.start : span.end] = word
    return ids
