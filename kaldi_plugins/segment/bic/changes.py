"""Without a model: changes by the Bayesian information criterion (BIC), and music by its steadiness."""

from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np

from kaldi_plugins.arrays import Floats, in_blocks
from kaldi_plugins.segment.classes import SPEECH
from kaldi_plugins.segment.features import FRAME_RATE, moving_mean

_STEP_FRAMES = 10
_WINDOW_STEPS = 25
_BLOCK_STEPS = 2000
_VARIANCE_FLOOR = 1e-2
# The steadier its partials, the more the level of music may swing: (least steadiness, most dB).
_MUSIC = ((0.25, 3.0), (0.42, 5.0), (0.55, np.inf))
_STACCATO = 0.37
_NOISE_SWING_DB = 1.5


def find_changes(features: Floats, penalty: float) -> list[int]:
    """The frames at which the features (frames, dim) change, with ``penalty`` as BIC's lambda.

    Peaks of the gain between two sliding windows are candidates. Each is then judged on all the frames
    between the last change and the next candidate.
    """
    edges = [0, *_candidates(features), len(features)]
    pieces = (np.sum([*map(_scatter, in_blocks(features[a:b]))], axis=0) for a, b in pairwise(edges))
    changes, before = [], next(pieces)
    for edge, after in zip(edges[1:-1], pieces, strict=True):
        if delta_bic(before, after, penalty) > 0:
            changes.append(edge)
            before = after
        else:
            before = before + after
    return changes


def delta_bic(left: Floats, right: Floats, penalty: float) -> Floats:
    """What two full Gaussians gain over one, less their cost. Takes sums of [1, x] [1, x]^T, or stacks."""
    both, dim = left + right, left.shape[-1] - 1
    cost = 0.5 * (dim + dim * (dim + 1) / 2) * np.log(both[..., 0, 0])
    return _spread(both) - _spread(left) - _spread(right) - penalty * cost


def guess_kinds(level: Floats, steadiness: Floats, edges: Sequence[int]) -> list[str]:
    """Whether each piece is music, noise or speech; in doubt, speech.

    The level of speech rises and falls with its syllables, and its partials glide where music's hold still.
    Staccato is like a monotonous voice, so it counts as music only with nothing but music next to it.
    """
    kinds, could_be_staccato = [], []
    for start, stop in pairwise(edges):
        own = level[start:stop]
        swing_db = (moving_mean(own, 9) - moving_mean(own, FRAME_RATE + 1)).std()
        steady = steadiness[start:stop][own >= np.median(own)].mean()
        is_music = any(steady > least and swing_db < most for least, most in _MUSIC)
        kinds.append("music" if is_music else "noise" if swing_db < _NOISE_SWING_DB else SPEECH)
        could_be_staccato.append(not is_music and steady > _STACCATO)
    for could_be, group in groupby(range(len(kinds)), could_be_staccato.__getitem__):
        members = list(group)
        start, stop = members[0], members[-1] + 1
        if could_be and {*kinds[max(start - 1, 0) : start], *kinds[stop : stop + 1]} == {"music"}:
            kinds[start:stop] = ["music"] * len(members)
    return kinds


def _candidates(features: Floats) -> list[int]:
    from scipy.signal import find_peaks

    count, window = len(features) // _STEP_FRAMES, _WINDOW_STEPS
    steps = features[: count * _STEP_FRAMES].reshape(count, _STEP_FRAMES, features.shape[1])
    gains = np.zeros(count + 1)
    for first in range(0, count - 2 * window, _BLOCK_STEPS):
        sums = _scatter(steps[first : first + _BLOCK_STEPS + 2 * window]).cumsum(axis=0)
        windows = sums[window:] - sums[:-window]
        block = delta_bic(windows[:-window], windows[window:], 0)
        gains[first + window + 1 :][: len(block)] = block
    return (find_peaks(gains, distance=window)[0] * _STEP_FRAMES).tolist()


def _scatter(frames: Floats) -> Floats:
    rows = np.concatenate((np.ones((*frames.shape[:-1], 1)), frames), axis=-1)
    return rows.mT @ rows


def _spread(scatter: Floats) -> Floats:
    """N / 2 log det(covariance). The determinant of the mean of [1, x] [1, x]^T is that of the covariance."""
    count = scatter[..., 0, 0]
    floor = np.diag([0] + [_VARIANCE_FLOOR] * (scatter.shape[-1] - 1))
    return count / 2 * np.linalg.slogdet(scatter / count[..., None, None] + floor)[1]
