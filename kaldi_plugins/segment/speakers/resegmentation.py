"""Resegmentation by a hidden Markov model with a state for each speaker."""

import numpy as np

from kaldi_plugins.arrays import Floats, Ints


def best_path(scores: Floats, penalties: Floats) -> Ints:
    """Viterbi through ``scores`` of (steps, speakers). A change before a step costs its penalty."""
    totals = scores.astype(float)
    for before, row, penalty in zip(totals, totals[1:], penalties[1:].tolist(), strict=False):
        row += np.maximum(before - before.max(), -penalty)
    leaders = totals.argmax(axis=1).tolist()
    is_left = totals[:-1] - totals[:-1].max(axis=1, keepdims=True) < -penalties[1:, None]
    path = [leaders[-1]]
    for step in reversed(range(len(is_left))):
        path.append(leaders[step] if is_left[step, path[-1]] else path[-1])
    return np.array(path[::-1])
