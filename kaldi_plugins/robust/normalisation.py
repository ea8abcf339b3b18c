"""CMS, CMVN and HEQ, with the statistics of the utterance, of a codebook, or of a mixture of the two.

After Tu, Wu and Hung, "Associative Cepstral Statistics Normalization Techniques for Robust Speech
Recognition".
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.options import Options, option
from kaldi_plugins.robust.arma import MAX_ORDER, arma_filter
from kaldi_plugins.robust.codebook import Codebook
from kaldi_plugins.robust.equalisation import equalise
from kaldi_plugins.robust.noise import quiet_sample
from kaldi_plugins.robust.space import FeatureSpace, require_bins
from kaldi_plugins.robust.vad import loud_frames

_PAPER_ALPHA = {"cms": 0.5, "cmvn": 0.7}
# With auto, the codebook is a prior that is worth this many frames.
_AUTO_FRAMES = 150
# Keeps CMVN from blowing up the rounding errors of a constant column.
_VARIANCE_FLOOR = 1e-6


@dataclass(frozen=True, kw_only=True)
class NormalisationOptions(Options):
    """The options of ``apply-cepstral-norm``."""

    method: Literal["cms", "cmvn", "heq", "none"] = option(
        "cms", "Normalise the mean, the variance too, the whole histogram, or nothing"
    )
    stats: Literal["utterance", "codebook", "associative"] = option("utterance", "Source of the statistics")
    alpha: float | Literal["auto"] | None = option(
        None,
        "The codebook's share in associative CMS and CMVN, or auto [0.5 for cms, 0.7 for cmvn]",
        low=0,
        high=1,
    )
    beta: float | Literal["auto"] = option(
        0.9, "The codebook's weight over the utterance's in associative HEQ, or auto", low=0, high=1e9
    )
    noise_frames: int = option(10, "Frames added to the codebook as noise; 0 for clean data", low=0)
    noise_from: Literal["leading", "quiet"] | None = option(
        None, "Take them from the start, or from the quiet frames anywhere [leading; quiet with auto]"
    )
    round_counts: bool = option(False, "In associative HEQ, repeat each codeword a whole number of times")
    speech_only: bool = option(False, "Take the utterance's statistics from its speech frames only")
    arma: int = option(
        0, "Order of the ARMA filter that smooths the result; 0 for none", low=0, high=MAX_ORDER
    )

    @property
    def needs_codebook(self) -> bool:
        return self.stats != "utterance" and self.method != "none"

    @property
    def is_automatic(self) -> bool:
        return self.stats == "associative" and (self.beta if self.method == "heq" else self.alpha) == "auto"


class CepstralNormaliser:
    """Normalises each column of an utterance, after converting it to the kind of features of the output."""

    def __init__(
        self,
        options: NormalisationOptions | None = None,
        *,
        codebook: Codebook | None = None,
        space: FeatureSpace | None = None,
    ) -> None:
        self._options, self._space = options or NormalisationOptions(), space or FeatureSpace()
        self._codebook = codebook if self._options.needs_codebook else None
        if self._codebook:
            self._space.require_match(self._codebook.settings, self._codebook.means.shape[1])
        elif self._options.needs_codebook:
            raise InputError(f"--stats={self._options.stats} needs a --codebook; train-codebook makes one")
        if self._space.input != self._space.output:
            self._space.require_spectra()

    def __call__(self, features: ArrayLike) -> Floats:
        """(frames, dim), from one utterance's features."""
        given = self._space.checked(features)
        frames, method = self._space.convert(given), self._options.method
        if method == "heq":
            frames = equalise(*self._distribution(given, frames), len(frames))
        elif method != "none":
            frames = _standardise(*self._distribution(given, frames), len(frames), scale=method == "cmvn")
        return arma_filter(frames, self._options.arma) if self._options.arma else frames

    def _distribution(self, given: Floats, frames: Floats) -> tuple[Floats, Floats]:
        """The frames and then any codewords, and the weight of each in the statistics."""
        counts = np.ones(len(frames))
        if self._options.speech_only:
            counts *= loud_frames(self._space.level(given))
        if not self._codebook:
            return frames, counts
        codebook = self._in_noise(self._codebook, given)
        points = np.concatenate((frames, self._space.from_log_mel(codebook.means)), dtype=np.float32)
        return points, np.concatenate(self._mix(counts, codebook.weights))

    def _in_noise(self, codebook: Codebook, given: Floats) -> Codebook:
        options, count = self._options, self._options.noise_frames
        quiet = options.noise_from == "quiet" if options.noise_from else options.is_automatic
        log_mel = self._space.to_log_mel(given if quiet or options.is_automatic else given[:count])
        require_bins(log_mel, codebook.means.shape[1])
        noise = quiet_sample(log_mel, count) if quiet else log_mel[:count]
        if options.is_automatic:
            codebook = codebook.at_level_of(log_mel, noise)
        return codebook.with_noise(noise) if len(noise) else codebook

    def _mix(self, counts: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The weights of the frames and of the codewords, up to a common factor."""
        options = self._options
        if options.stats == "codebook":
            return np.zeros_like(counts), weights
        if options.method == "heq":
            repeats = (_AUTO_FRAMES if options.beta == "auto" else options.beta * counts.sum()) * weights
            return counts, np.floor(repeats + 0.5) if options.round_counts else repeats
        if options.alpha == "auto":
            return counts, _AUTO_FRAMES * weights
        alpha = _PAPER_ALPHA[options.method] if options.alpha is None else options.alpha
        return (1 - alpha) * counts / counts.sum(), alpha * weights


def _standardise(points: Floats, weights: Floats, count: int, *, scale: bool) -> Floats:
    """The first ``count`` points, less the weighted mean of all, and over their deviation if ``scale``."""
    shares = weights / weights.sum()
    centred = points - shares @ points
    deviation = np.sqrt(np.maximum(shares @ centred**2, _VARIANCE_FLOOR)) if scale else 1
    return (centred[:count] / deviation).astype(np.float32)
