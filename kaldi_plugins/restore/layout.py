"""What goes into the network and what comes out, for restoration and its training alike.

The network takes a step every two frames, which halves its cost. Arrays of steps are (..., steps, 2, bands).
"""

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.restore.spectra import CENTRES_HZ, NUM_BANDS, interpolation

FRAMES_PER_STEP = 2
NUM_MOMENTS = 3 * NUM_BANDS // 2
NUM_INPUTS = FRAMES_PER_STEP * NUM_BANDS + NUM_MOMENTS
NUM_KNOTS = 17
NUM_OUTPUTS = FRAMES_PER_STEP * NUM_BANDS + NUM_KNOTS
LIVE_LOOKAHEAD = 2
"""In steps."""
LARGEST_MASK = 2.0
"""Above 1, since a room takes energy from onsets and adds it to what follows."""
KNOTS_TO_BANDS = interpolation(np.linspace(0, NUM_BANDS - 1, NUM_KNOTS), np.arange(NUM_BANDS, dtype=float))
WITHOUT_EMPHASIS = (1 / (0.003 + np.sin(np.pi * CENTRES_HZ / 16000) ** 2)).astype(np.float32)

_TINY = 1e-24
_DEEPEST = 1e-7


def moments(steps: Floats, earlier: Floats) -> tuple[Floats, Floats]:
    """Each step's weight, and the values whose weighted means describe its context.

    They are the power, its logarithm and its inverse root: the speech rules the mean of the first, and the
    noise that of the last. Digital silence, and the steps at its edge, have no weight.
    """
    now, before = steps[..., 0, :] + steps[..., 1, :], earlier[..., 0, :] + earlier[..., 1, :]
    weights = np.minimum(now.max(axis=-1, keepdims=True), before.max(axis=-1, keepdims=True)) > _TINY
    both = now + before
    power = (both[..., ::2] + both[..., 1::2]) / 8
    power += _DEEPEST * power.mean(axis=-1, keepdims=True) + _TINY
    return weights.astype(power.dtype), np.concatenate((power, np.log(power), 1 / np.sqrt(power)), axis=-1)


def network_input(steps: Floats, means: Floats) -> Floats:
    """The log bands against their context, and the shape of that. The level plays no part."""
    power, middle, inverse_root = np.split(means, 3, axis=-1)
    high, low = np.log(power + _TINY), -2 * np.log(inverse_root + _TINY)
    level = power.mean(axis=-1, keepdims=True) + _TINY
    bands = np.log(steps + (_DEEPEST * level)[..., None, :])
    bands -= np.repeat((high + middle) / 2, 2, axis=-1)[..., None, :]
    context = np.concatenate((high - np.log(level) + 2, middle - high + 2, low - high + 3), axis=-1)
    leading = steps.shape[:-2]
    parts = bands.reshape(*leading, NUM_INPUTS - NUM_MOMENTS), context
    inputs = np.concatenate([np.broadcast_to(part, (*leading, part.shape[-1])) for part in parts], axis=-1)
    return inputs.clip(-12, 12, out=inputs) * 0.4


def network_output(outputs: Floats) -> tuple[Floats, Floats]:
    """The mask on each band's amplitude, and the log gains in power that undo the channel response."""
    logits = outputs[..., :-NUM_KNOTS].reshape(*outputs.shape[:-1], FRAMES_PER_STEP, NUM_BANDS)
    return LARGEST_MASK / (1 + np.exp(-logits.clip(-20, 20))), outputs[..., -NUM_KNOTS:]
