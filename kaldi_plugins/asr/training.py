"""Viterbi training of monophone or whole-word GMM/HMMs from a flat start."""

import heapq
import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.asr.kaldi_format import as_stored
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.asr.statistics import TrainingStats
from kaldi_plugins.asr.topology import Ties, Topology
from kaldi_plugins.asr.transitions import TransitionModel
from kaldi_plugins.errors import InputError
from kaldi_plugins.options import Options, option
from kaldi_plugins.stats.gmm import DiagGmm

Alignment: TypeAlias = Literal["equal", "new", "kept"]
Accumulator: TypeAlias = Callable[[AcousticModel, Alignment], TrainingStats]
"""One pass over the training data, under the flat start's alignment, a new one, or that of the last pass."""

_log = logging.getLogger(__name__)
_MIN_FRAMES_PER_GAUSSIAN = 20
_MIN_FRAMES_TO_UPDATE = 5
_MIXUP_FRACTION = 0.75


@dataclass(frozen=True, kw_only=True)
class TrainOptions(Options):
    num_gaussians: int = option(1000, "Gaussians in the whole model, if the data supports them", low=1)
    power: float = option(0.25, "States get Gaussians by their frame count to this power", low=0, high=1)
    gaussians_per_state: int = option(0, "Gaussians in every state, in place of --num-gaussians", low=0)
    gaussians_per_silence_state: int = option(
        0, "With --gaussians-per-state, another number for silence", low=0
    )
    num_iterations: int = option(40, "Passes over the data", low=1, high=1000)
    initial_realignments: int = option(
        5, "Passes at the start that realign, with one Gaussian a state", low=0
    )
    realign_every: int = option(3, "Passes from one later realignment to the next", low=1)
    variance_floor: float = option(
        0.01, "Least variance, as a fraction of that of all frames", low=1e-6, high=1
    )
    delta_order: int = option(2, "Order of the deltas to append to the features", low=0, high=3)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.gaussians_per_silence_state and not self.gaussians_per_state:
            raise InputError("--gaussians-per-silence-state needs --gaussians-per-state")


def train_model(
    topology: Topology,
    dim: int,
    accumulate: Accumulator,
    options: TrainOptions,
    *,
    silence: int = 1,
    ties: Ties | None = None,
) -> AcousticModel:
    """``dim`` is that of the static features; ``silence`` and ``ties`` are the language's."""
    transitions = TransitionModel.monophone(topology, ties)
    model, variance = _flat_start(transitions, dim * (options.delta_order + 1), accumulate)
    fixed_sizes = np.full(transitions.num_pdfs, options.gaussians_per_state)
    if options.gaussians_per_silence_state:
        fixed_sizes[[s.pdf for s in transitions.states if s.phone == silence]] = (
            options.gaussians_per_silence_state
        )
    random = np.random.default_rng(0)
    for iteration in range(1, options.num_iterations + 1):
        since_start = iteration - options.initial_realignments
        realign = since_start <= 0 or since_start % options.realign_every == 0
        stats = _checked(accumulate(model, "new" if realign or iteration == 1 else "kept"))
        _log.info(
            "Pass %d: %d Gaussians, log-likelihood %.3f a frame over %d frames",
            *(iteration, model.num_gaussians, stats.log_likelihood / stats.num_frames, stats.num_frames),
        )
        rows = stats.by_pdf(model)
        floor = options.variance_floor * variance
        gmms = [
            gmm.maximise(row, floor, _MIN_FRAMES_TO_UPDATE) for gmm, row in zip(model.gmms, rows, strict=True)
        ]
        if since_start >= 0 and iteration < options.num_iterations:
            growing = max(1, _MIXUP_FRACTION * (options.num_iterations - options.initial_realignments))
            counts = [row[:, 0].sum() for row in rows]
            if options.gaussians_per_state:
                sizes = _grow_evenly(counts, fixed_sizes, min((since_start + 1) / growing, 1))
            else:
                total = np.interp(since_start + 1, [0, growing], [len(gmms), options.num_gaussians])
                sizes = allocate_gaussians(counts, [gmm.size for gmm in gmms], total, options.power)
            gmms = [gmm.split(size, random) for gmm, size in zip(gmms, sizes, strict=True)]
        # Jobs get the model through a file; with the same rounding, one process gives the same result.
        model = as_stored(AcousticModel(model.transitions.maximise(stats.transitions), gmms))
    return model


def allocate_gaussians(counts: list[float], sizes: list[int], total: float, power: float) -> list[int]:
    """Raise ``sizes`` towards ``total``, each time for the pdf with the most count**power per Gaussian."""
    sizes, missing = list(sizes), round(total) - sum(sizes)
    queue = [(-(count**power) / sizes[pdf], pdf) for pdf, count in enumerate(counts)]
    heapq.heapify(queue)
    while queue and missing > 0:
        _, pdf = heapq.heappop(queue)
        if counts[pdf] >= _MIN_FRAMES_PER_GAUSSIAN * (sizes[pdf] + 1):
            sizes[pdf] += 1
            missing -= 1
            heapq.heappush(queue, (-(counts[pdf] ** power) / sizes[pdf], pdf))
    return sizes


def _grow_evenly(counts: list[float], final_sizes: Ints, progress: float) -> list[int]:
    """Each pdf's size on the way from one Gaussian to its final size, as far as its frames support it."""
    wanted = np.rint(1 + progress * (final_sizes - 1))
    return [int(size) for size in np.minimum(wanted, np.array(counts) // _MIN_FRAMES_PER_GAUSSIAN)]


def _flat_start(
    transitions: TransitionModel, dim: int, accumulate: Accumulator
) -> tuple[AcousticModel, Floats]:
    """One Gaussian a pdf from the equal alignment, and the variance of all frames."""
    unit = DiagGmm(np.ones(1), np.zeros((1, dim)), np.ones((1, dim)))
    stats = _checked(accumulate(AcousticModel(transitions, [unit] * transitions.num_pdfs), "equal"))
    overall = unit.maximise(stats.gaussians.sum(axis=0, keepdims=True), 1e-6)
    variance = overall.variances[0]
    # These states hold a mix of phones as yet, so none may be sharp.
    gmms = [overall.maximise(row[None], 0.1 * variance) for row in stats.gaussians]
    return as_stored(AcousticModel(transitions, gmms)), variance


def _checked(stats: TrainingStats) -> TrainingStats:
    if not stats.num_frames:
        raise InputError("no utterance could be aligned with its transcript; see the warnings")
    return stats
