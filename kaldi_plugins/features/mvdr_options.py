"""The options of the envelope front ends."""

from dataclasses import dataclass
from typing import Literal

from kaldi_plugins.errors import InputError
from kaldi_plugins.features.all_pass import MAX_FACTOR, mel_factor
from kaldi_plugins.features.options import MfccOptions
from kaldi_plugins.options import option


@dataclass(frozen=True, kw_only=True)
class FrontEndOptions(MfccOptions):
    """Cepstra from the FFT, as ``compute-mfcc-feats`` gives them, or from an envelope."""

    envelope: Literal["fft", "mel-mvdr", "mvdr", "mel-lp", "lp"] = option("fft", "Spectral estimate")
    order: int | None = option(
        None, "Order of the envelope; by default 50 if it is warped, 80 if not", low=1, high=1000
    )
    warp_factor: float | None = option(
        None,
        "All-pass coefficient of a warped envelope; by default fitted to the mel scale at the sample rate",
        low=-MAX_FACTOR,
        high=MAX_FACTOR,
    )
    filterbank: Literal["adapted", "linear"] = option(
        "adapted", "Put a warped envelope's filters on the mel scale, or evenly on its own axis"
    )
    vtln_method: Literal["filterbank", "bilinear", "dual"] = option(
        "filterbank", "Whether a VTLN warp moves the filters, the all-pass coefficient or both"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.envelope == "fft":
            if (
                self.order
                or self.warp_factor
                or (self.filterbank, self.vtln_method) != ("adapted", "filterbank")
            ):
                raise InputError(
                    "--order, --warp-factor, --filterbank and --vtln-method describe an envelope, but "
                    "--envelope is fft; give one, such as --envelope=mel-mvdr"
                )
        elif self.model_order >= self.window_samples:
            raise InputError(
                f"--order={self.model_order} is too high: a frame of {self.window_samples} samples has only "
                f"{self.window_samples - 1} autocorrelation lags; lower it, or raise --frame-length"
            )
        elif self.warp_factor and not self.is_warped:
            raise InputError(
                f"--envelope={self.envelope} is not warped, but --warp-factor is {self.warp_factor:g}; drop "
                f"that, or give --envelope=mel-{self.envelope}"
            )

    @property
    def is_warped(self) -> bool:
        return self.envelope.startswith("mel-")

    @property
    def model_order(self) -> int:
        """``order`` or its default; 0 for the FFT."""
        return 0 if self.envelope == "fft" else self.order or (50 if self.is_warped else 80)

    @property
    def all_pass_factor(self) -> float:
        """``warp_factor`` or its default; 0 on a linear axis."""
        if not self.is_warped:
            return 0.0
        return mel_factor(self.sample_frequency) if self.warp_factor is None else self.warp_factor


@dataclass(frozen=True, kw_only=True)
class MvdrOptions(FrontEndOptions):
    """The options of ``compute-mvdr-feats``."""

    envelope: Literal["mel-mvdr", "mvdr", "mel-lp", "lp"] = option("mel-mvdr", "Spectral envelope")
    output: Literal["mfcc", "fbank", "envelope"] = option(
        "mfcc", "Cepstra, log-mel energies (never with an energy column) or the log envelope"
    )
    num_points: int | None = option(
        None,
        "Points of --output=envelope, evenly spaced from 0 to pi on its own axis; by default the FFT's bins",
        low=2,
        high=16385,
    )
