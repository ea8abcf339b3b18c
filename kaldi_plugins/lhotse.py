"""Our front ends as lhotse's feature extractors. Importing this module registers them.

    extractor = Mfcc(MfccConfig(use_energy=False, stages="restore | cepstral-norm --method=heq"))
    cuts = cuts.compute_and_store_features(extractor, "feats")

It needs the ``lhotse`` extra. docs/python.md is the guide.
"""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from lhotse.augmentation import AudioTransform
from lhotse.features import Fbank as LhotseFbank
from lhotse.features.base import FeatureExtractor, register_extractor
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import FULL_SCALE, Floats, as_samples
from kaldi_plugins.errors import InputError
from kaldi_plugins.features import (
    FbankOptions,
    MfccOptions,
    MvdrOptions,
    compute_fbank,
    compute_mfcc,
    compute_mvdr,
)
from kaldi_plugins.features.options import MelOptions
from kaldi_plugins.options import OptionsT, option
from kaldi_plugins.robust.space import FeatureSpace
from kaldi_plugins.stages.runner.pipe import Pipe

__all__ = ["AudioStages", "Fbank", "FbankConfig", "Mfcc", "MfccConfig", "Mvdr", "MvdrConfig"]


@dataclass(frozen=True, kw_only=True)
class _Config(MelOptions):
    snip_edges: bool = option(False, "Always false, since lhotse counts frames that way")
    vtln_warp: float = option(1.0, "VTLN warp", low=0.1, high=10)
    stages: str = option("", "Stages with their flags and models, parted by |; those on audio first")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.snip_edges:
            raise InputError("lhotse expects a frame for every shift, so snip_edges cannot be true")

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "_Config":
        return cls(**data)

    def only(self, kind: type[OptionsT]) -> OptionsT:
        return kind(**{field.name: getattr(self, field.name) for field in dataclasses.fields(kind)})


@dataclass(frozen=True, kw_only=True)
class MfccConfig(MfccOptions, _Config):
    """``MfccOptions``, with ``stages`` and ``vtln_warp``."""

    snip_edges: bool = option(False, "Always false")


@dataclass(frozen=True, kw_only=True)
class FbankConfig(FbankOptions, _Config):
    """``FbankOptions``, with ``stages`` and ``vtln_warp``."""

    snip_edges: bool = option(False, "Always false")


@dataclass(frozen=True, kw_only=True)
class MvdrConfig(MvdrOptions, _Config):
    """``MvdrOptions``, with ``stages`` and ``vtln_warp``."""

    snip_edges: bool = option(False, "Always false")


class _Extractor(FeatureExtractor):  # type: ignore[misc]
    """Audio comes between -1 and 1, and is put on the 16-bit scale, so that the features are Kaldi's."""

    config: Any
    _options_type: ClassVar[type[MelOptions]]
    _compute: Callable[..., Floats]

    def __init__(self, config: _Config | None = None) -> None:
        if config is not None and not isinstance(config, self.config_type):
            raise InputError(f"{type(self).__name__} takes a {self.config_type.__name__}")
        super().__init__(config)
        self._options = self.config.only(self._options_type)
        self._pipe = Pipe(self.config.stages, self._space())

    def __reduce__(self) -> tuple[type, tuple[_Config]]:
        """lhotse's workers get the config, and load the models for themselves."""
        return type(self), (self.config,)

    @property
    def frame_shift(self) -> float:
        return self.config.shift_samples / self.config.sample_frequency

    def feature_dim(self, sampling_rate: int) -> int:
        """A stage may change it, so it is found by trying a second of noise."""
        return self.extract(np.random.default_rng(0).normal(0, 0.1, sampling_rate), sampling_rate).shape[1]

    def extract(self, samples: ArrayLike, sampling_rate: int) -> Any:
        """An array for an array, and a tensor for a tensor."""
        if sampling_rate != self.config.sample_frequency:
            raise InputError(
                f"the audio is at {sampling_rate} Hz, but sample_frequency is "
                f"{self.config.sample_frequency:g}; change that, or resample the cuts"
            )
        audio = self._pipe.audio(_columns(samples), sampling_rate)  # of which one channel must be left
        plain = self._compute(audio, self._options, vtln_warp=self.config.vtln_warp, full_scale=FULL_SCALE)
        return _like(samples, self._pipe.features(plain))

    def _space(self) -> FeatureSpace | None:
        return FeatureSpace(mfcc=self.config.only(MfccOptions))


@register_extractor
class Mfcc(_Extractor):
    """``compute-mfcc-feats``, between the stages."""

    name, config_type = "kaldi-plugins-mfcc", MfccConfig
    _options_type, _compute = MfccOptions, staticmethod(compute_mfcc)


@register_extractor
class Mvdr(_Extractor):
    """``compute-mvdr-feats``, between the stages."""

    name, config_type = "kaldi-plugins-mvdr", MvdrConfig
    _options_type, _compute = MvdrOptions, staticmethod(compute_mvdr)

    def _space(self) -> FeatureSpace | None:
        kind = self.config.output
        if kind == "envelope":
            return None
        return FeatureSpace(input=kind, output=kind, mfcc=self.config.only(MfccOptions))


@register_extractor
class _UnmixableFbank(_Extractor):
    name, config_type = "kaldi-plugins-fbank-unmixable", FbankConfig
    _options_type, _compute = FbankOptions, staticmethod(compute_fbank)

    def _space(self) -> FeatureSpace:
        return FeatureSpace(input="fbank", output="fbank", fbank=self._options)


@register_extractor
class Fbank(_UnmixableFbank):
    """``compute-fbank-feats``, between the stages. lhotse can mix them if they are still log power."""

    name = "kaldi-plugins-fbank"
    mix = staticmethod(LhotseFbank.mix)
    compute_energy = staticmethod(LhotseFbank.compute_energy)
    scale = staticmethod(LhotseFbank.scale)

    def __init__(self, config: FbankConfig | None = None) -> None:
        super().__init__(config)
        options = self._options
        if (
            self._pipe.changes_features
            or options.use_energy
            or not (options.use_log_fbank and options.use_power)
        ):
            self.name = _UnmixableFbank.name  # by which lhotse later looks for a way to mix the features


@dataclass
class AudioStages(AudioTransform):  # type: ignore[misc]
    """Stages on audio alone, before any extractor: an ``augment_fn``, or a transform of a ``Recording``."""

    stages: str = "restore"

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return type(self), (self.stages,)

    def __call__(self, samples: ArrayLike, sampling_rate: int) -> Any:
        """(channels, n), which a beamformer makes (1, n); or (n,)."""
        rows = np.atleast_2d(self._pipe.audio(_columns(samples), sampling_rate).T) / np.float32(FULL_SCALE)
        return _like(samples, rows if np.ndim(samples) == 2 else rows[0])

    def reverse_timestamps(
        self, offset: float, duration: float | None, sampling_rate: int
    ) -> tuple[float, float | None]:
        return offset, duration

    @cached_property
    def _pipe(self) -> Pipe:
        return Pipe(self.stages, None)


def _columns(samples: ArrayLike) -> Floats:
    """From lhotse's (channels, n) or (n,) to (n, channels) or (n,), on the 16-bit scale."""
    rows = np.atleast_2d(np.asarray(samples))
    if 1 in rows.shape:
        return as_samples(rows, full_scale=1)
    return np.stack([as_samples(row, full_scale=1) for row in rows], axis=1)


def _like(given: Any, result: Floats) -> Any:
    return given.new_tensor(result) if hasattr(given, "new_tensor") else result
