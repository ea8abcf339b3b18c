"""Kaldi's feature options, with Kaldi's names and defaults."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from kaldi_plugins.errors import InputError
from kaldi_plugins.options import Options, option

# What Kaldi's make_mfcc_pitch.sh and the like append: as a rule, and with --add-raw-log-pitch.
PITCH_COLUMNS, MOST_PITCH_COLUMNS = 3, 4


@dataclass(frozen=True, kw_only=True)
class FrameOptions(Options):
    """How audio is cut into windowed frames."""

    sample_frequency: float = option(16000.0, "Sample rate of the audio, in Hz", low=1, high=1e6)
    frame_length: float = option(25.0, "Frame length, in milliseconds", low=0, high=10_000)
    frame_shift: float = option(10.0, "Frame shift, in milliseconds", low=0, high=10_000)
    dither: float = option(1.0, "Standard deviation of the noise added to each frame; 0 for none", low=0)
    preemphasis_coefficient: float = option(0.97, "Coefficient of the pre-emphasis", low=0, high=1)
    remove_dc_offset: bool = option(True, "Subtract each frame's mean")
    window_type: Literal["povey", "hamming", "hanning", "rectangular", "sine", "blackman"] = option(
        "povey", "Window function"
    )
    blackman_coeff: float = option(0.42, "Constant of the generalised Blackman window")
    round_to_power_of_two: bool = option(True, "Pad each frame with zeros to a power of two")
    snip_edges: bool = option(True, "Use only frames that fit; if false, reflect the audio at its ends")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.window_samples < 2 or self.shift_samples < 1:
            raise InputError(
                f"--frame-length={self.frame_length:g} and --frame-shift={self.frame_shift:g} give "
                f"{self.window_samples} and {self.shift_samples} samples; both are in milliseconds"
            )

    @property
    def window_samples(self) -> int:
        return self._samples(self.frame_length)

    @property
    def shift_samples(self) -> int:
        return self._samples(self.frame_shift)

    @property
    def fft_size(self) -> int:
        size = self.window_samples
        return 1 << (size - 1).bit_length() if self.round_to_power_of_two else size

    @property
    def nyquist(self) -> float:
        return self.sample_frequency / 2

    def _samples(self, milliseconds: float) -> int:
        # Kaldi holds the option in single precision, which decides how a product near an integer is cut.
        return int(self.sample_frequency * 0.001 * float(np.float32(milliseconds)))


@dataclass(frozen=True, kw_only=True)
class MelOptions(FrameOptions):
    """What MFCC and filter-bank features share: the mel bank and the energy."""

    num_mel_bins: int = option(23, "Number of triangular mel filters", low=3, high=4096)
    low_freq: float = option(20.0, "Low edge of the mel bank, in Hz", low=0)
    high_freq: float = option(0.0, "High edge of the mel bank; if 0 or less, an offset from Nyquist")
    vtln_low: float = option(100.0, "Low bend of the piecewise-linear VTLN warp, in Hz")
    vtln_high: float = option(-500.0, "High bend of the VTLN warp; if negative, an offset from Nyquist")
    use_energy: bool = option(False, "Add a column with the log energy")
    energy_floor: float = option(0.0, "Floor on the energy, absolute and not logarithmic")
    raw_energy: bool = option(True, "Take the energy before pre-emphasis and window")
    htk_compat: bool = option(False, "Put the energy or C0 last, and scale C0 as HTK does")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.low_freq < self.top_freq <= self.nyquist:
            raise InputError(
                f"--low-freq={self.low_freq:g} and --high-freq={self.high_freq:g} give no band below the "
                f"Nyquist frequency, {self.nyquist:g} Hz"
            )

    @property
    def top_freq(self) -> float:
        """The high edge of the mel bank, in Hz."""
        return self.high_freq if self.high_freq > 0 else self.nyquist + self.high_freq


@dataclass(frozen=True, kw_only=True)
class FbankOptions(MelOptions):
    """The options of ``compute-fbank-feats``."""

    use_log_fbank: bool = option(True, "Take the logarithm of the mel energies")
    use_power: bool = option(True, "Use the power spectrum; if false, the magnitude")


@dataclass(frozen=True, kw_only=True)
class MfccOptions(MelOptions):
    """The options of ``compute-mfcc-feats``."""

    num_ceps: int = option(13, "Number of cepstra, C0 included", low=1)
    use_energy: bool = option(True, "Put the log energy in the place of C0")
    cepstral_lifter: float = option(22.0, "Constant of the lifter that scales the cepstra; 0 for none")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.num_ceps > self.num_mel_bins:
            raise InputError(f"--num-ceps={self.num_ceps} cannot exceed --num-mel-bins={self.num_mel_bins}")
