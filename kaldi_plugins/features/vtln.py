"""Each speaker's most likely VTLN warp under a GMM of cepstra, and the training of that GMM."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, UnusableUtteranceError
from kaldi_plugins.features.cepstra import c0_column, cepstral_matrix
from kaldi_plugins.features.framing import even_blocks, frame_view, window_frames
from kaldi_plugins.features.mvdr import BLOCK_FRAMES, log_mel_by_warp
from kaldi_plugins.features.mvdr_options import FrontEndOptions
from kaldi_plugins.features.options import FrameOptions
from kaldi_plugins.features.warp_model import WarpModel
from kaldi_plugins.options import Options, option
from kaldi_plugins.stats.gmm import DiagGmm, train_gmm

MIN_FRAMES = 30
"""Fewer frames of speech say nothing of a speaker."""
_GRID_STEP = 0.04
_SPEECH_THRESHOLD = 0.5
_LEAST_VARIANCE = 1e-6


@dataclass(frozen=True, kw_only=True)
class WarpSearchOptions(Options):
    """The search for one speaker's warp."""

    min_warp: float = option(0.8, "Least warp", low=0.5, high=1)
    max_warp: float = option(1.2, "Greatest warp", low=1, high=2)
    max_frames: int = option(500, "Most frames of speech to use of a speaker", low=MIN_FRAMES, high=100_000)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_warp == self.max_warp:
            raise InputError("--min-warp and --max-warp are both 1, which leaves nothing to search")

    @property
    def grid(self) -> Floats:
        """The warps that are tried. The likelihood is smooth enough to be interpolated between them."""
        steps = max(2, round((self.max_warp - self.min_warp) / _GRID_STEP))
        return np.linspace(self.min_warp, self.max_warp, steps + 1).round(6)


@dataclass(frozen=True, kw_only=True)
class WarpTrainingOptions(WarpSearchOptions):
    """The options of ``train-warp-gmm``."""

    max_speakers: int = option(400, "Most speakers to use, drawn at random", low=1, high=100_000)
    num_gauss: int = option(64, "Number of Gaussians", low=1, high=4096)
    iterations: int = option(3, "Rounds of estimating the warps and training again", low=0, high=100)


def speech_frames(samples: ArrayLike, options: FrameOptions, limit: int, *, seed: int = 0) -> Floats:
    """At most ``limit`` windowed frames (frames, fft_size), spread over the loud parts of an utterance.

    Pauses hold no sign of the vocal tract, and would pull every warp towards that of the room.
    """
    frames = frame_view(samples, options)
    variances = np.concatenate([block.var(axis=1) for block in even_blocks(frames, 256)])
    audible = np.flatnonzero(variances > _LEAST_VARIANCE)
    if not len(audible):
        raise UnusableUtteranceError("it is digital silence")
    levels = np.log(variances[audible])
    quiet, loud = np.percentile(levels, [5, 99])
    chosen = audible[levels >= quiet + _SPEECH_THRESHOLD * (loud - quiet)]
    if len(chosen) > limit:
        chosen = chosen[np.linspace(0, len(chosen) - 1, limit).astype(int)]
    random = np.random.default_rng(seed) if options.dither else None
    return window_frames(frames[chosen], options, random).frames


def cepstra_by_warp(frames: Floats, options: FrontEndOptions, warps: Floats) -> Floats:
    """(warps, frames, ceps - 1): one speaker's cepstra without C0, at zero mean and unit variance.

    A warp that shrank the cepstra would gain likelihood for that alone. Scaling stands in for its Jacobian.
    """
    if options.num_ceps < 2:
        raise InputError("a warp shows only in the cepstra above C0; raise --num-ceps")
    matrix = np.delete(cepstral_matrix(options), c0_column(options), axis=1)
    blocks = [
        [log_mel @ matrix for log_mel in log_mel_by_warp(block, options, warps.tolist())]
        for block in even_blocks(frames, BLOCK_FRAMES)
    ]
    cepstra = np.concatenate(blocks, axis=1)
    cepstra -= cepstra.mean(axis=1, keepdims=True)
    return cepstra / np.sqrt(np.maximum(cepstra.var(axis=1, keepdims=True), _LEAST_VARIANCE))


def most_likely_warp(gmm: DiagGmm, cepstra: Floats, warps: Floats) -> float:
    """The top of a parabola through the best scores of ``cepstra_by_warp``, on evenly spaced warps."""
    count, dim = cepstra.shape[1:]
    scores = gmm.log_likelihoods(cepstra.reshape(-1, dim)).reshape(-1, count).mean(axis=1, dtype=np.float64)
    best = int(scores.argmax())
    middle = min(max(best, 1), len(warps) - 2)
    before, centre, after = scores[middle - 1 : middle + 2]
    if (bend := 2 * centre - before - after) <= 0:
        return float(warps[best])
    top = warps[middle] + (warps[1] - warps[0]) * (after - before) / (2 * bend)
    return float(np.clip(top, warps[0], warps[-1]))


def warp_of_frames(model: WarpModel, frames: Floats, options: WarpSearchOptions) -> float:
    """The warp, to 0.01, of the speaker whose ``speech_frames`` these are."""
    warp = most_likely_warp(model.gmm, cepstra_by_warp(frames, model.front_end, options.grid), options.grid)
    return min(max(round(warp, 2), options.min_warp), options.max_warp)


def train_warp_model(
    speakers: Iterable[Floats], front_end: FrontEndOptions, options: WarpTrainingOptions, *, seed: int = 0
) -> WarpModel:
    """Train on each speaker's ``cepstra_by_warp`` over the options' grid.

    Each round estimates the warps and fits the GMM to the warped speech, so that it comes to describe one
    vocal tract instead of all. The warps are held to a geometric mean of 1.
    """
    sets, grid = list(speakers), options.grid
    count = sum(cepstra.shape[1] for cepstra in sets)
    if count < 10 * options.num_gauss:
        raise InputError(
            f"{count} frames of speech are too few for {options.num_gauss} Gaussians, which need 10 each; "
            "give more speech, or lower --num-gauss"
        )

    def fit(warps: Floats) -> DiagGmm:
        nearest = np.abs(grid - warps[:, None]).argmin(axis=1)
        frames = np.concatenate([cepstra[index] for cepstra, index in zip(sets, nearest, strict=True)])
        return train_gmm(frames, options.num_gauss, iterations=6, seed=seed)

    gmm = fit(np.ones(len(sets)))
    for _ in range(options.iterations):
        warps = np.array([most_likely_warp(gmm, cepstra, grid) for cepstra in sets])
        gmm = fit(warps / np.exp(np.log(warps).mean()))
    return WarpModel(gmm, front_end)
