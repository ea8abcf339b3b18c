"""Pauses, found from the level of each frame in dB."""

import numpy as np

from kaldi_plugins.arrays import Bools, Floats
from kaldi_plugins.segment.features import FRAME_RATE, moving_mean

_PAUSE_FRAMES = 21
_STEADY_DB = 6.0
_QUIET_BELOW_LOUD_DB = 40.0
_QUIET_DB = 10.0


def pause_level(level: Floats) -> Floats:
    """The level over a fifth of a second: low in a pause, but not in the closure of a plosive."""
    return moving_mean(level, _PAUSE_FRAMES)


def find_silence(level: Floats, is_speech: Bools, min_frames: int, margin: int) -> Bools:
    """Frames in ``min_frames`` or more that are very quiet, or were taken for speech but are too steady.

    ``margin`` frames are left on the speech at each end of a silence, for weak consonants.
    """
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    size = min_frames | 1
    level = moving_mean(level, 9)
    peak = maximum_filter1d(level, size)
    quiet = peak < max(np.percentile(level, 99) - _QUIET_BELOW_LOUD_DB, _QUIET_DB)
    steady = peak - minimum_filter1d(level, size) < _STEADY_DB
    silent = maximum_filter1d(quiet, size) | (maximum_filter1d(steady, size) & is_speech)
    return silent & ~maximum_filter1d(is_speech & ~silent, 2 * margin + 1)


def nearest_pause(pauses: Floats, frame: int, low: int, high: int) -> int:
    """The quietest frame from ``low`` to ``high``, at a cost of 20 dB a second away from ``frame``."""
    frames = np.arange(low, high + 1)
    return int(frames[(pauses[frames] + 20 / FRAME_RATE * np.abs(frames - frame)).argmin()])


def cut_at_pauses(pauses: Floats, start: int, stop: int, max_frames: int, min_frames: int = 0) -> list[int]:
    """The edges, from ``start`` to ``stop``, of pieces of at most ``max_frames``, given ``pause_level``."""
    edges, least = [start], max(max_frames // 4, min(min_frames, (max_frames + 1) // 2), 1)
    while stop - edges[-1] > max_frames:
        low, high = edges[-1] + least, min(edges[-1] + max_frames, stop - least)
        edges.append(high - int(pauses[low : high + 1][::-1].argmin()))
    return [*edges, stop]
