"""What a stage's features are, and how they map to and from the log-mel spectra that its model holds."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Literal, get_args

from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats, as_features
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.cepstra import c0_column, cepstral_matrix, inverse_cepstral_matrix
from kaldi_plugins.features.options import MfccOptions
from kaldi_plugins.io.model_files import Settings, require_same_settings

FeatureKind = Literal["mfcc", "fbank"]

_LARGEST_LOG_POWER = 104  # the logarithm of no float32 is further from 0
# The settings that change a frame's log-mel spectrum, causes before consequences (the rate moves the band).
_SPECTRAL_SETTINGS = (
    "sample_frequency",
    "num_mel_bins",
    "low_freq",
    "high_freq",
    "frame_length",
    "window_type",
    "blackman_coeff",
    "preemphasis_coefficient",
    "remove_dc_offset",
    "round_to_power_of_two",
)


@dataclass(frozen=True, kw_only=True)
class FeatureSpace:
    """The kinds of features that go into and come out of a stage.

    ``mfcc`` describes the mel bank, the DCT and the lifter. Fbank input can do without it, and then gets
    Kaldi's 13 cepstra and lifter. MFCC input needs it wherever a spectrum has to be recovered.
    """

    input: FeatureKind = "mfcc"
    output: FeatureKind = "mfcc"
    mfcc: MfccOptions | None = None

    def __post_init__(self) -> None:
        for kind in self.input, self.output:
            if kind not in get_args(FeatureKind):
                raise InputError(f"'{kind}' is not a kind of features; give mfcc or fbank")

    def checked(self, features: ArrayLike) -> Floats:
        """The input as a finite float32 matrix with as many columns as the config says."""
        matrix = as_features(features)
        if self.mfcc:
            flag, width = "num-mel-bins", self.mfcc.num_mel_bins
            if self.input == "mfcc":
                flag, width = "num-ceps", self.mfcc.num_ceps
            if matrix.shape[1] != width:
                raise InputError(
                    f"it has {matrix.shape[1]} columns, but --input={self.input} with --{flag}={width} means "
                    f"{width}; check --input and --mfcc-config, and add deltas or pitch only afterwards"
                )
        return matrix

    def to_log_mel(self, features: Floats) -> Floats:
        """The input's spectra (frames, bins); those of MFCCs are smoothed."""
        log_mel = (
            features if self.input == "fbank" else features @ inverse_cepstral_matrix(self._invertible())
        )
        if (extreme := abs(log_mel).max(initial=0)) > _LARGEST_LOG_POWER:
            raise InputError(
                f"its log-mel spectrum reaches {extreme:.3g}, which no audio gives; check --input, and that "
                "filter-bank features were made with --use-log-fbank=true"
            )
        return log_mel

    def from_log_mel(self, log_mel: Floats) -> Floats:
        """Spectra as features of the output's kind."""
        if self.output == "fbank":
            return log_mel
        return log_mel @ cepstral_matrix(self.mfcc or _default_cepstra(log_mel.shape[1]))

    def num_ceps(self, bins: int) -> int:
        """How many cepstra stand for a spectrum of that many bins."""
        return (self.mfcc or _default_cepstra(bins)).num_ceps

    def convert(self, features: Floats) -> Floats:
        """The input as features of the output's kind."""
        return features if self.input == self.output else self.from_log_mel(self.to_log_mel(features))

    def level(self, features: Floats) -> Floats:
        """Each input frame's loudness, on some logarithmic scale."""
        if self.input == "fbank":
            return features.mean(axis=1)
        return features[:, c0_column(self.mfcc) if self.mfcc else 0]

    def require_spectra(self) -> None:
        """Refuse input from which no spectrum can be had."""
        if self.input == "mfcc":
            self._invertible()

    def settings(self) -> Settings:
        """What a model that is trained on this input records."""
        self.require_spectra()
        if not self.mfcc:
            return {"input": self.input}
        return {**dataclasses.asdict(self.mfcc), "high_freq": self.mfcc.top_freq, "input": self.input}

    def require_match(self, trained: Settings, bins: int) -> None:
        """Refuse a model of ``bins`` bands whose training spectra were made differently from the input's."""
        given, trained = self.settings(), {**trained, "num_mel_bins": bins}
        keys = list(_SPECTRAL_SETTINGS)
        if trained.get("input") == self.input == "mfcc":  # the number of cepstra sets the smoothing
            keys.append("num_ceps")
        require_same_settings({key: trained[key] for key in keys if key in trained}, given)

    def _invertible(self) -> MfccOptions:
        if not self.mfcc:
            raise InputError(
                "to get a spectrum from MFCCs, give --mfcc-config, the file that they were made with (it "
                "must say --use-energy=false); for filter-bank features, give --input=fbank"
            )
        if self.mfcc.use_energy:
            raise InputError(
                "these MFCCs have the log energy in place of C0 (--use-energy=true, Kaldi's default), so "
                "they give no spectrum; compute them with --use-energy=false, or use fbank with --input=fbank"
            )
        return self.mfcc


def require_bins(log_mel: Floats, bins: int) -> None:
    if log_mel.shape[1] != bins:
        require_same_settings({"num_mel_bins": bins}, {"num_mel_bins": log_mel.shape[1]})


@functools.lru_cache(maxsize=16)
def _default_cepstra(bins: int) -> MfccOptions:
    return MfccOptions(num_mel_bins=bins, num_ceps=min(bins, MfccOptions.num_ceps))
