"""Recordings with a channel for each party, such as calls."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kaldi_plugins.arrays import FULL_SCALE, Bools, Floats, Samples
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.framing import overlapping_frames
from kaldi_plugins.segment.neural.features import FRAME_RATE
from kaldi_plugins.segment.options import SegmentOptions
from kaldi_plugins.segment.pieces import Piece, speaker_name
from kaldi_plugins.segment.timeline import Model, segment_audio

MOST_CHANNELS = 26

_READ_FRAMES = 500
_ECHO_FRAMES = 8
_LOUD_WITHIN_DB = 15
_LEAK_MARGIN_DB = 10
_LEAST_SEPARATION_DB = 3
_log = logging.getLogger(__name__)


def segment_channels(
    channels: Sequence[Samples], rate: int, model: Model, options: SegmentOptions
) -> list[Piece]:
    """The timelines of all channels, in the order of their starts. Channel n is speaker n + 1.

    With ``speakers="auto"``, each channel is diarised, and its speakers follow those of the one before.
    """
    if len(channels) > MOST_CHANNELS:
        raise InputError(f"it has {len(channels)} channels, and --channel=each takes at most {MOST_CHANNELS}")
    if options.speakers not in (None, "auto"):
        if options.speaker_range() != (len(channels), len(channels)):
            raise InputError(
                f"--channel=each makes {len(channels)} speakers of it, not {options.speakers}; "
                "for several on one channel, give --speakers=auto"
            )
        options = replace(options, speakers=None, speaker_model=None)
    if not options.diarises:
        options = replace(options, speaker_changes=0)
    hop = max(rate // FRAME_RATE, 1)
    levels = np.array([_levels(samples, hop) for samples in channels])
    pieces: list[Piece] = []
    before = 0
    for channel, samples in enumerate(channels):
        muted = _Muted(samples, _crosstalk(levels, channel), hop)
        own = segment_audio(muted, rate, model, options, full_scale=FULL_SCALE)
        speakers = list(dict.fromkeys(piece.speaker for piece in own if piece.is_speech))
        for piece in own:
            name = speaker_name(before + speakers.index(piece.speaker)) if piece.is_speech else None
            pieces.append(piece._replace(speaker=name, channel=channel))
        before += max(len(speakers), 1)
    if len(levels) > 1 and levels.size and np.percentile(np.ptp(levels, axis=0), 95) < _LEAST_SEPARATION_DB:
        _log.warning(
            "the channels are alike, so each has all speakers; try --speakers without --channel=each"
        )
    return sorted(pieces, key=lambda piece: piece.start)


@dataclass(frozen=True)
class _Muted:
    samples: Samples
    is_muted: Bools
    """For each frame of ``hop`` samples."""
    hop: int

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, stretch: slice, /) -> Floats:
        block, (first, offset) = self.samples[stretch], divmod(stretch.start or 0, self.hop)
        frames = self.is_muted[first : first + len(block) // self.hop + 2]
        return np.where(frames.repeat(self.hop)[offset : offset + len(block)], 0, block)


def _levels(samples: Samples, hop: int) -> Floats:
    """Of each frame, in dB."""
    powers, size = [np.zeros(0)], _READ_FRAMES * hop
    for start in range(0, len(samples), size):
        block = samples[start : start + size]
        powers.append(np.pad(block, (0, -len(block) % hop), "edge").reshape(-1, hop).var(axis=1))
    return 10 * np.log10(np.concatenate(powers) + 1e-3)


def _crosstalk(levels: Floats, channel: int) -> Bools:
    """The frames in which a channel holds no more than another's echo, by Geigel's double-talk detector."""
    own, is_echo = levels[channel], np.zeros(levels.shape[1], bool)
    if len(own) < _ECHO_FRAMES:
        return is_echo
    for other in np.delete(levels, channel, axis=0):
        is_loud = (other > np.percentile(other, 98) - _LOUD_WITHIN_DB) & (other > own + _LEAST_SEPARATION_DB)
        if not is_loud.any() or np.median(own[is_loud]) < np.percentile(own, 5) + _LEAST_SEPARATION_DB:
            continue  # nothing leaks above this channel's own noise
        leak = min(np.median((own - other)[is_loud]) + _LEAK_MARGIN_DB, -_LEAST_SEPARATION_DB)
        recent = overlapping_frames(np.pad(other, (_ECHO_FRAMES, 1), "edge"), _ECHO_FRAMES + 2, 1).max(axis=1)
        is_echo |= own < recent + leak
    return np.convolve(is_echo, np.ones(5), "same") > 2
