"""CMS, CMVN and HEQ, with the statistics of the utterance, of a codebook, or of a mixture of the two.

After Tu, Wu and Hung, "Associative Cepstral Statistics Normalization Techniques for Robust Speech
Recognition". The running forms, for live input, are ours.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats, Ints, in_blocks
from kaldi_plugins.errors import InputError
from kaldi_plugins.options import Options, option
from kaldi_plugins.robust import running_statistics
from kaldi_plugins.robust.arma import MAX_ORDER, ArmaStream, arma_filter
from kaldi_plugins.robust.codebook import Codebook
from kaldi_plugins.robust.equalisation import equalise
from kaldi_plugins.robust.noise import quiet_sample
from kaldi_plugins.robust.running_statistics import VARIANCE_FLOOR, Prior, Windows
from kaldi_plugins.robust.space import FeatureSpace, require_bins
from kaldi_plugins.robust.vad import loud_frames
from kaldi_plugins.streams import Backlog, Chain, Stream, join

_PAPER_ALPHA = {"cms": 0.5, "cmvn": 0.7}
# With auto, the codebook is a prior that is worth this many frames.
_AUTO_FRAMES = 150
_PRIOR_FRAMES = {"cms": 100.0, "cmvn": 30.0, "heq": 30.0}
_RUNNING_BLOCK_FRAMES = 128
_RESOLUTION = 2.0**-20


@dataclass(frozen=True, kw_only=True)
class NormalisationOptions(Options):
    """The options of ``apply-cepstral-norm``."""

    method: Literal["cms", "cmvn", "heq", "none"] = option(
        "cms", "Normalise the mean, the variance too, the whole histogram, or nothing"
    )
    stats: Literal["utterance", "codebook", "associative", "running"] = option(
        "utterance", "Source of the statistics; running starts from the codebook and works on live input"
    )
    alpha: float | Literal["auto"] | None = option(
        None,
        "The codebook's weight in associative CMS and CMVN, or auto [0.5 for cms, 0.7 for cmvn]",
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
    window: int = option(600, "Running statistics are those of at most this many frames", low=1, high=100_000)
    lookahead: int = option(10, "How many of those may be later than the frame; this is the delay", low=0)
    prior_frames: float | None = option(
        None, "The codebook's pseudo-counts in running statistics; 0 needs none [100 for cms, else 30]", low=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.stats != "running":
            return
        if self.speech_only or self.noise_from == "quiet":
            raise InputError(
                "--speech-only and --noise-from=quiet need the whole utterance, unlike --stats=running"
            )
        if self.lookahead >= self.window:
            raise InputError(f"--lookahead={self.lookahead} must be less than --window={self.window}")

    @property
    def needs_codebook(self) -> bool:
        is_own = self.stats == "utterance" or (self.stats == "running" and self.prior_frames == 0)
        return not is_own and self.method != "none"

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
        if self._options.stats == "running":
            return join(self.stream().run(in_blocks(given)))
        frames, method = self._space.convert(given), self._options.method
        if method == "heq":
            frames = equalise(*self._distribution(given, frames), len(frames))
        elif method != "none":
            frames = _standardise(*self._distribution(given, frames), len(frames), scale=method == "cmvn")
        frames = arma_filter(frames, self._options.arma) if self._options.arma else frames
        return self._space.rejoin(frames, given)

    def stream(self) -> Stream[Floats]:
        """A new stream of frames, with the numbers of a call on all of them. It needs ``stats="running"``."""
        options = self._options
        if options.stats != "running":
            raise InputError(
                f"--stats={options.stats} needs the whole utterance; a stream needs --stats=running"
            )
        stream = _RunningNormaliser(options, self._codebook, self._space)
        return self._space.around(Chain(stream, ArmaStream(options.arma)) if options.arma else stream)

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


class _RunningNormaliser(Stream[Floats]):
    """Sliding-window normalisation. The noisy codebook is its prior until the stream fills the window."""

    def __init__(self, options: NormalisationOptions, codebook: Codebook | None, space: FeatureSpace) -> None:
        self._options, self._codebook, self._space = options, codebook, space
        self._given, self._frames, self._made = Backlog(), Backlog(), 0
        self._prior: Prior | None = None

    def _accept(self, piece: Floats) -> Floats:
        if len(piece):
            # A product's last bits depend on its number of rows, and HEQ's ranks must not.
            frames = self._space.convert(self._space.checked(piece).astype(np.float64))
            self._given.append(piece)
            self._frames.append((np.rint(frames / _RESOLUTION) * _RESOLUTION).astype(np.float32))
        lacks_noise = self._codebook and self._given.end < self._options.noise_frames
        return self._make_before(0 if lacks_noise else self._given.end - self._options.lookahead)

    def _finish(self) -> Floats:
        return self._make_before(self._given.end)

    def _make_before(self, stop: int) -> Floats:
        if stop <= self._made:
            return self._frames.rows(0, 0)
        if self._codebook and not self._prior:
            self._prior = self._prior_of(self._codebook)
        blocks = [
            self._normalise(times) for times in in_blocks(np.arange(self._made, stop), _RUNNING_BLOCK_FRAMES)
        ]
        self._made = stop
        self._given.drop_before(stop)
        self._frames.drop_before(stop - self._options.window)
        return np.concatenate(blocks)

    def _prior_of(self, codebook: Codebook) -> Prior:
        noise = self._space.to_log_mel(self._given.rows(0, min(self._options.noise_frames, self._given.end)))
        require_bins(noise, codebook.means.shape[1])
        codebook = codebook.with_noise(noise) if len(noise) else codebook
        return Prior(self._space.from_log_mel(codebook.means).astype(np.float32), codebook.weights)

    def _normalise(self, times: Ints) -> Floats:
        options = self._options
        stops = np.minimum(times + options.lookahead + 1, self._given.end)
        first = max(int(stops[0]) - options.window, 0)
        span = self._frames.rows(first, int(stops[-1]))
        if options.method == "none":
            return span[times - first]
        most = _PRIOR_FRAMES[options.method] if options.prior_frames is None else options.prior_frames
        pseudo_counts = (options.window - stops).clip(0, most)
        windows = Windows(span, times - first, stops - first, options.window, pseudo_counts)
        if options.method == "heq":
            return running_statistics.equalise(windows, self._prior)
        return running_statistics.standardise(windows, self._prior, scale=options.method == "cmvn")


def _standardise(points: Floats, weights: Floats, count: int, *, scale: bool) -> Floats:
    """The first ``count`` points, less the weighted mean of all, and over their deviation if ``scale``."""
    masses = weights / weights.sum()
    centred = points - masses @ points
    deviation = np.sqrt(np.maximum(masses @ centred**2, VARIANCE_FLOOR)) if scale else 1
    return (centred[:count] / deviation).astype(np.float32)
