"""Restoring audio: whole, piece by piece, or live."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import FULL_SCALE, Floats, in_blocks, join_blocks
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.audio.recording import require_finite_samples
from kaldi_plugins.io.limits import MAX_CHANNELS, require_sane_audio
from kaldi_plugins.options import Options, option
from kaldi_plugins.restore.channel import ChannelRestorer
from kaldi_plugins.restore.model import SHIPPED, RestoreModel
from kaldi_plugins.streams import Stream

BLOCK_SECONDS = 20

_UNIT_PEAK = 2.0


@dataclass(frozen=True, kw_only=True)
class RestoreOptions(Options):
    model: str = option(SHIPPED, "A model of train-restore")
    strength: float = option(1.0, "How much is taken out; 0 gives the input back", low=0, high=1)


def restore_audio(
    samples: ArrayLike,
    rate: int,
    *,
    model: RestoreModel | None = None,
    strength: float = 1.0,
    full_scale: float | None = None,
) -> Floats:
    """The audio with less noise and reverberation, as float32 of the same shape, scale and timing.

    The shape is (T,), or (T, channels) or (channels, T). A ``strength`` of 0 gives the input back. The level
    plays no part, so ``full_scale`` only says where clipping starts; by default that is 1 for floats that
    stay about within it, and otherwise 32768.
    """
    given = np.asarray(samples)
    values = given.astype(np.float32, copy=False)
    if values.ndim not in (1, 2) or (values.ndim == 2 and min(values.shape) > MAX_CHANNELS):
        raise InputError(f"audio must have shape (T,), (T, channels) or (channels, T), not {values.shape}")
    if not values.size:
        return values
    require_finite_samples(values)
    if full_scale is None:
        peak = max(values.max(), -values.min())
        is_wide = given.dtype == np.int32 and peak > FULL_SCALE
        full_scale = 2**31 if is_wide else 1 if given.dtype.kind == "f" and peak < _UNIT_PEAK else FULL_SCALE
    channels_first = values.ndim == 2 and len(values) < values.shape[1]
    values = values.T if channels_first else values
    stream = RestoreStream(rate, model=model, strength=strength, full_scale=full_scale, live=False)
    blocks = in_blocks(values, BLOCK_SECONDS * stream.rate)
    restored = join_blocks(stream.restored(block, last=block is blocks[-1]) for block in blocks)
    return restored.T if channels_first else restored


class RestoreStream(Stream[Floats]):
    """Takes pieces of shape (n,) or (n, channels), and gives the restored samples at most 90 ms later.

    With ``live=False`` it waits about 6 s instead, and gives what ``restore_audio`` does.
    """

    def __init__(
        self,
        rate: int,
        *,
        model: RestoreModel | None = None,
        strength: float = 1.0,
        full_scale: float = FULL_SCALE,
        live: bool = True,
    ) -> None:
        if not 0 <= strength <= 1:
            raise InputError(f"the strength must be from 0 to 1, not {strength}")
        if not 0 < full_scale < math.inf:
            raise InputError(f"full_scale={full_scale} is not valid; give 1 for audio between -1 and 1")
        self.rate = int(rate)
        require_sane_audio(1, self.rate)
        network = (model or RestoreModel.load()).network
        self._new_channel = functools.partial(ChannelRestorer, self.rate, network, strength, live)
        self._channels, self._scale = [self._new_channel()], np.float32(FULL_SCALE / full_scale)
        self._shape: tuple[int, ...] | None = None

    def restored(self, piece: Floats, *, last: bool) -> Floats:
        """``accept`` and, if it is the ``last`` piece, ``finish``: in one pass, which is faster."""
        if self._shape is None and piece.ndim <= 2 and 0 < math.prod(piece.shape[1:]) <= MAX_CHANNELS:
            self._shape = piece.shape[1:]
            self._channels += [self._new_channel() for _ in range(1, math.prod(self._shape))]
        if piece.shape[1:] != self._shape:
            raise InputError(f"all pieces must have one shape, (n,) or (n, channels); this is {piece.shape}")
        columns = (piece * self._scale).reshape(len(piece), len(self._channels)).T
        ready = [channel.accept(each, last) for channel, each in zip(self._channels, columns, strict=True)]
        return (np.stack(ready, axis=1) if self._shape else ready[0]) / self._scale

    def _accept(self, piece: Floats) -> Floats:
        if not len(piece):
            return piece if self._shape is None else piece.reshape(0, *self._shape)
        blocks = in_blocks(piece, BLOCK_SECONDS * self.rate)
        return join_blocks(self.restored(block, last=False) for block in blocks)

    def _finish(self) -> Floats:
        return self.restored(np.zeros((0, *(self._shape or ())), np.float32), last=True)
