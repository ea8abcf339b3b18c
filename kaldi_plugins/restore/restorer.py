"""Speech enhancement of arrays: whole, piece by piece, or live."""

import math
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from kaldi_plugins.arrays import FULL_SCALE, Floats, in_blocks, join_blocks
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.audio.recording import require_finite_samples
from kaldi_plugins.io.limits import MAX_CHANNELS, require_sane_audio
from kaldi_plugins.options import Options, option
from kaldi_plugins.restore.mask import full_gains
from kaldi_plugins.restore.model import SHIPPED, RestoreModel
from kaldi_plugins.restore.pipeline import Pipeline
from kaldi_plugins.restore.postfilter import GentleGains
from kaldi_plugins.restore.spectra import transform_at
from kaldi_plugins.streams import Stream

Mode: TypeAlias = Literal["full", "gentle"]

_BLOCK_SECONDS = 20
_MOST_MICROPHONES = 16
_MOST_WITH_WPE = 32
_UNIT_PEAK = 2.0


@dataclass(frozen=True, kw_only=True)
class RestoreOptions(Options):
    mode: Mode = option(
        "full", "full suits recognisers trained on clean speech; gentle those trained in noise, as Whisper is"
    )
    wpe: bool = option(False, "Dereverberate by WPE before the full mode too, as the gentle mode always does")
    beamform: bool = option(False, "Combine 2 to 16 microphones into one channel, by an MVDR beamformer")
    model: str = option(SHIPPED, "A model of train-restore")
    strength: float = option(1.0, "How much is taken out; 0 gives the input back", low=0, high=1)

    def keywords(self) -> dict[str, Any]:
        """Those of ``restore_audio`` and ``RestoreStream``, with the model loaded."""
        plain = {"mode": self.mode, "wpe": self.wpe, "beamform": self.beamform, "strength": self.strength}
        return plain | {"model": RestoreModel.load(self.model)}


def restore_audio(
    samples: ArrayLike,
    rate: int,
    *,
    model: RestoreModel | None = None,
    strength: float = 1.0,
    full_scale: float | None = None,
    mode: Mode = "full",
    wpe: bool = False,
    beamform: bool = False,
    dtype: DTypeLike = np.float32,
) -> NDArray[Any]:
    """The audio with less noise and reverberation, of the same shape, scale and timing.

    The shape is (T,), or (T, channels) or (channels, T); with ``beamform`` the result is (T,). A ``strength``
    of 0 gives the input back. The level plays no part, so ``full_scale`` only says where clipping starts; by
    default that is 1 for floats that stay about within it, and otherwise 32768. Floats keep the input's
    scale, also if that is 16 bits. An integer ``dtype`` is on its own full scale, as in a WAV file.
    """
    given, kind = np.asarray(samples), np.dtype(dtype)
    values = given.astype(np.float32, copy=False)
    if values.ndim not in (1, 2) or (values.ndim == 2 and min(values.shape) > MAX_CHANNELS):
        raise InputError(f"audio must have shape (T,), (T, channels) or (channels, T), not {values.shape}")
    if kind.kind != "f" and kind not in (np.int16, np.int32):
        raise InputError(f"dtype must be a float, int16 or int32, not {kind}")
    if not values.size:
        return (values.ravel() if beamform else values).astype(kind)
    require_finite_samples(values)
    if full_scale is None:
        peak = max(values.max(), -values.min())
        is_wide = given.dtype == np.int32 and peak > FULL_SCALE
        full_scale = 2**31 if is_wide else 1 if given.dtype.kind == "f" and peak < _UNIT_PEAK else FULL_SCALE
    channels_first = values.ndim == 2 and len(values) < values.shape[1]
    values = values.T if channels_first else values
    stream = RestoreStream(
        rate,
        model=model,
        strength=strength,
        full_scale=full_scale,
        live=False,
        mode=mode,
        wpe=wpe,
        beamform=beamform,
    )
    blocks = in_blocks(values, block_length(stream.rate, math.prod(values.shape[1:])))
    restored = join_blocks(stream.restored(block, last=block is blocks[-1]) for block in blocks)
    restored = restored.T if channels_first else restored
    if kind.kind == "f":
        return restored.astype(kind, copy=False)
    top = 2 ** (8 * kind.itemsize - 1) - 1
    return np.rint(restored * np.float64((top + 1) / full_scale)).clip(-top - 1, top).astype(kind)


def block_length(rate: int, channels: int) -> int:
    """The samples of each channel that are worked on at once."""
    return max(_BLOCK_SECONDS // math.ceil(channels / 2), 1) * rate


class RestoreStream(Stream[Floats]):
    """Takes pieces of shape (n,) or (n, channels), and gives the restored samples at most 90 ms later.

    With ``beamform`` it gives (n,), at most 300 ms later. With ``live=False`` it waits about 6 s instead, or
    with WPE or the beamformer up to a minute, and gives what ``restore_audio`` does.
    """

    def __init__(
        self,
        rate: int,
        *,
        model: RestoreModel | None = None,
        strength: float = 1.0,
        full_scale: float = FULL_SCALE,
        live: bool = True,
        mode: Mode = "full",
        wpe: bool = False,
        beamform: bool = False,
    ) -> None:
        if not 0 <= strength <= 1:
            raise InputError(f"the strength must be from 0 to 1, not {strength}")
        if not 0 < full_scale < math.inf:
            raise InputError(f"full_scale={full_scale} is not valid; give 1 for audio between -1 and 1")
        if mode not in get_args(Mode):
            raise InputError(f"the mode must be full or gentle, not {mode!r}")
        self.rate = int(rate)
        require_sane_audio(1, self.rate)
        transform_at(self.rate)  # which refuses too low a rate
        self._network, self._strength, self._live = (model or RestoreModel.load()).network, strength, live
        self._is_gentle, self._wpe, self._beamform = mode == "gentle", wpe or mode == "gentle", beamform
        self._pipelines: list[Pipeline] = []
        self._scale = np.float32(FULL_SCALE / full_scale)
        self._shape: tuple[int, ...] | None = None

    def restored(self, piece: Floats, *, last: bool) -> Floats:
        """``accept`` and, if it is the ``last`` piece, ``finish``: in one pass, which is faster."""
        if self._shape is None and piece.ndim <= 2 and 0 < math.prod(piece.shape[1:]) <= MAX_CHANNELS:
            self._pipelines, self._shape = self._pipelines_for(math.prod(piece.shape[1:])), piece.shape[1:]
        if piece.shape[1:] != self._shape:
            raise InputError(f"all pieces must have one shape, (n,) or (n, channels); this is {piece.shape}")
        rows = (piece * self._scale).reshape(len(piece), math.prod(self._shape)).T
        inputs = [rows] if self._beamform else rows[:, None]
        ready = [pipeline.accept(each, last) for pipeline, each in zip(self._pipelines, inputs, strict=True)]
        return (np.stack(ready, axis=1) if self._shape and not self._beamform else ready[0]) / self._scale

    def _pipelines_for(self, channels: int) -> list[Pipeline]:
        if self._beamform and not 2 <= channels <= _MOST_MICROPHONES:
            raise InputError(f"beamforming takes 2 to {_MOST_MICROPHONES} microphones, and it has {channels}")
        if self._wpe and channels > _MOST_WITH_WPE:
            raise InputError(f"WPE takes up to {_MOST_WITH_WPE} channels, and it has {channels}; choose one")
        return [
            Pipeline(
                self.rate,
                channels if self._beamform else 1,
                self._network,
                GentleGains() if self._is_gentle else full_gains,
                wpe=self._wpe,
                strength=self._strength,
                live=self._live,
            )
            for _ in range(1 if self._beamform else channels)
        ]

    def _accept(self, piece: Floats) -> Floats:
        if not len(piece):
            shape = () if self._beamform else piece.shape[1:] if self._shape is None else self._shape
            return piece.reshape(0, *shape)
        blocks = in_blocks(piece, block_length(self.rate, math.prod(piece.shape[1:]) or 1))
        return join_blocks(self.restored(block, last=False) for block in blocks)

    def _finish(self) -> Floats:
        if self._shape is None:
            return np.zeros(0, np.float32)
        return self.restored(np.zeros((0, *self._shape), np.float32), last=True)
