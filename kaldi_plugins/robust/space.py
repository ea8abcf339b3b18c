"""What a stage's features are, and how they map to and from the log-mel spectra that its model holds."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats, as_features
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.cepstra import c0_column, cepstral_matrix, inverse_cepstral_matrix
from kaldi_plugins.features.options import MOST_PITCH_COLUMNS, FbankOptions, MelOptions, MfccOptions
from kaldi_plugins.features.plausibility import LEAST_LOUD_C0
from kaldi_plugins.features.spectral import floored_log
from kaldi_plugins.io.model_files import Settings, require_same_settings
from kaldi_plugins.robust.energy import log_energy
from kaldi_plugins.streams import Backlog, Stream

FeatureKind = Literal["mfcc", "fbank"]

_LARGEST_LOG_POWER = 104  # the logarithm of no float32 is further from 0
_LARGEST_EXPONENT = 88.0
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

    ``mfcc`` describes the mel bank, the DCT and the lifter. MFCC input needs it wherever a spectrum has to be
    recovered. Fbank input can do without it, and then gets Kaldi's 13 cepstra and lifter. It is taken to be
    log power with no energy column, unless ``fbank`` says otherwise. The last ``extra_columns``, such as
    pitch, pass through a stage untouched.
    """

    input: FeatureKind = "mfcc"
    output: FeatureKind = "mfcc"
    mfcc: MfccOptions | None = None
    fbank: FbankOptions | None = None
    extra_columns: int = 0
    no_spectrum: str | None = None
    """For input that is not of its kind, such as PLP, the reason to give a stage that needs its spectrum."""

    def __post_init__(self) -> None:
        for kind in self.input, self.output:
            if kind not in get_args(FeatureKind):
                raise InputError(f"'{kind}' is not a kind of features; give mfcc or fbank")
        if self.extra_columns < 0:
            raise InputError(f"extra_columns is {self.extra_columns}, but cannot be negative")
        if self.fbank and self.input != "fbank":
            raise InputError("filter-bank options describe the input, and so need input='fbank'")
        if self.fbank and not self.mfcc:
            shared = {field.name: getattr(self.fbank, field.name) for field in dataclasses.fields(MelOptions)}
            count = _default_cepstra(self.fbank.num_mel_bins).num_ceps
            object.__setattr__(self, "mfcc", MfccOptions(**shared, num_ceps=count))

    def checked(self, features: ArrayLike) -> Floats:
        """The input as a finite float32 matrix with as many columns as the config says."""
        matrix = as_features(features)
        columns = matrix.shape[1] - self.extra_columns
        if self.mfcc:
            flag, count = "num-mel-bins", self.mfcc.num_mel_bins
            if self.input == "mfcc":
                flag, count = "num-ceps", self.mfcc.num_ceps
            if columns != (width := count + bool(self.fbank and self.fbank.use_energy)):
                surplus = matrix.shape[1] - width
                remedy = "check --input and --mfcc-config, and add deltas only afterwards"
                if 0 < surplus <= MOST_PITCH_COLUMNS:
                    remedy = f"if the last {surplus} are pitch, give --extra-columns={surplus}; else {remedy}"
                raise InputError(
                    f"it has {matrix.shape[1]} columns, but --input={self.input} with --{flag}={count} means "
                    f"{width + self.extra_columns}; {remedy}"
                )
        elif columns < 1:
            raise InputError(f"it has {matrix.shape[1]} columns, but --extra-columns={self.extra_columns}")
        return matrix

    def to_log_mel(self, features: Floats) -> Floats:
        """The input's spectra (frames, bins); those of MFCCs are smoothed."""
        self.require_spectra()
        own = self._own_columns(features)
        log_mel = self._of_fbank(own) if self.input == "fbank" else self._of_cepstra(own)
        if (extreme := abs(log_mel).max(initial=0)) > _LARGEST_LOG_POWER:
            raise InputError(
                f"its log-mel spectrum reaches {extreme:.3g}, which no audio gives; check --input, and that "
                "filter-bank features were made with --use-log-fbank=true"
            )
        return log_mel

    def from_log_mel(self, log_mel: Floats, like: Floats | None = None, *, centred: bool = False) -> Floats:
        """Spectra as features of the output's kind, with the extra columns of the input ``like``, if given.

        ``centred`` spectra have lost their mean, and their energy with it. The mean of their bands then
        stands in for that of MFCCs, since it is centred too.
        """
        options, energy = self.fbank or self.mfcc, None
        if (
            options
            and options.use_energy
            and self.output == self.input == ("fbank" if self.fbank else "mfcc")
        ):
            energy = log_mel.mean(axis=1) if centred and not self.fbank else log_energy(log_mel, options)
            if self.fbank and like is not None and not centred:  # with what lies outside the mel bank
                given = self._own_columns(like)[:, -1 if options.htk_compat else 0]
                energy = energy + given - log_energy(self.to_log_mel(like), options)
        if self.output == "fbank":
            features = self._to_fbank(log_mel, energy)
        else:
            cepstra = self.mfcc or _default_cepstra(log_mel.shape[1])
            features = log_mel @ cepstral_matrix(cepstra)
            if energy is not None:
                features[:, c0_column(cepstra)] = energy
        return features if like is None else self.rejoin(features, like)

    def num_ceps(self, bins: int) -> int:
        """How many cepstra stand for a spectrum of that many bins."""
        return (self.mfcc or _default_cepstra(bins)).num_ceps

    def convert(self, features: Floats) -> Floats:
        """The input as features of the output's kind, less the extra columns, which ``rejoin`` puts back."""
        if self.input == self.output:
            return self._own_columns(features)
        return self.from_log_mel(self.to_log_mel(features))

    def rejoin(self, result: Floats, features: Floats) -> Floats:
        """What a stage made of ``features``, with their extra columns."""
        if not self.extra_columns:
            return result
        if len(result) != len(features):
            raise InputError(f"{len(features)} frames became {len(result)}, so the extra columns do not fit")
        return np.hstack((result, features[:, -self.extra_columns :]))

    def around(self, stream: Stream[Floats]) -> Stream[Floats]:
        """A stage's stream, which takes the input and leaves out the extra columns, with them put back."""
        return _Rejoining(stream, self) if self.extra_columns else stream

    def level(self, features: Floats) -> Floats:
        """Each input frame's loudness, on some logarithmic scale."""
        if self.input == "fbank":
            return self._of_fbank(self._own_columns(features)).mean(axis=1)
        return features[:, c0_column(self.mfcc) if self.mfcc else 0]

    def require_spectra(self) -> None:
        """Refuse input from which no spectrum can be had."""
        if self.no_spectrum:
            raise InputError(self.no_spectrum)
        if self.input == "mfcc":
            self._invertible()

    def settings(self) -> Settings:
        """What a model that is trained on this input records."""
        self.require_spectra()
        if not self.mfcc:
            return {"input": self.input}
        settings = {**dataclasses.asdict(self.mfcc), "high_freq": self.mfcc.top_freq, "input": self.input}
        return settings | ({"use_power": False} if self.fbank and not self.fbank.use_power else {})

    def require_match(self, trained: Settings, bins: int) -> None:
        """Refuse a model of ``bins`` bands whose training spectra were made differently from the input's."""
        given, trained = self.settings(), {**trained, "num_mel_bins": bins}
        keys = list(_SPECTRAL_SETTINGS)
        if trained.get("input") == self.input == "mfcc":  # the number of cepstra sets the smoothing
            keys.append("num_ceps")
        require_same_settings({key: trained[key] for key in keys if key in trained}, given)
        if self.mfcc and "sample_frequency" in trained:
            require_same_settings({"use_power": trained.get("use_power", True)}, {"use_power": True, **given})

    def _own_columns(self, features: Floats) -> Floats:
        return features[:, : -self.extra_columns or None]

    def _of_cepstra(self, cepstra: Floats) -> Floats:
        options = self._invertible()
        inverse = inverse_cepstral_matrix(options)
        if not options.use_energy:
            return cepstra @ inverse
        # The other cepstra give the spectrum's shape, and the energy then says how high it lies.
        column = c0_column(options)
        if (level := cepstra[:, column].max(initial=0)) > LEAST_LOUD_C0:
            raise InputError(
                "the config has the log energy in place of C0 (--use-energy=true, Kaldi's default), but that "
                f"column reaches {level:.0f}, as only C0 does; give the config that they were made with"
            )
        shape = np.delete(cepstra, column, axis=1) @ np.delete(inverse, column, axis=0)
        return shape + (cepstra[:, column] - log_energy(shape, options))[:, None]

    def _of_fbank(self, bands: Floats) -> Floats:
        if not (options := self.fbank):
            return bands
        if options.use_energy:
            bands = bands[:, :-1] if options.htk_compat else bands[:, 1:]
        if not options.use_log_fbank:
            bands = floored_log(bands)
        return bands if options.use_power else 2 * bands

    def _to_fbank(self, log_mel: Floats, energy: Floats | None) -> Floats:
        if not (options := self.fbank):
            return log_mel
        bands = log_mel if options.use_power else log_mel / 2
        if not options.use_log_fbank:
            bands = np.exp(np.minimum(bands, _LARGEST_EXPONENT))
        if energy is None:
            return bands
        return np.column_stack((bands, energy) if options.htk_compat else (energy, bands))

    def _invertible(self) -> MfccOptions:
        if not self.mfcc:
            raise InputError(
                "to get a spectrum from MFCCs, give --mfcc-config, the file that they were made with; for "
                "filter-bank features, give --input=fbank"
            )
        return self.mfcc


class _Rejoining(Stream[Floats]):
    def __init__(self, stream: Stream[Floats], space: FeatureSpace) -> None:
        self._stream, self._space, self._given, self._made = stream, space, Backlog(), 0

    def _accept(self, piece: Floats) -> Floats:
        ready = self._stream.accept(piece)
        if len(piece):
            self._given.append(piece)
        return self._rejoin(ready)

    def _finish(self) -> Floats:
        return self._rejoin(self._stream.finish())

    def _rejoin(self, ready: Floats) -> Floats:
        if not len(ready):
            return np.zeros((0, ready.shape[-1] + self._space.extra_columns), np.float32)
        given = self._given.rows(self._made, self._made + len(ready))
        self._made += len(ready)
        self._given.drop_before(self._made)
        return self._space.rejoin(ready, given)


def require_bins(log_mel: Floats, bins: int) -> None:
    if log_mel.shape[1] != bins:
        require_same_settings({"num_mel_bins": bins}, {"num_mel_bins": log_mel.shape[1]})


@functools.lru_cache(maxsize=16)
def _default_cepstra(bins: int) -> MfccOptions:
    return MfccOptions(num_mel_bins=bins, num_ceps=min(bins, MfccOptions.num_ceps))
