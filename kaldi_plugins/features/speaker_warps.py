"""VTLN on utterances in memory, as ``train-warp-gmm`` and ``estimate-warp`` do it on tables."""

import dataclasses
import heapq
import random
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from kaldi_plugins.arrays import Floats, as_samples
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.features.mvdr_options import FrontEndOptions
from kaldi_plugins.features.options import FrameOptions, MelOptions
from kaldi_plugins.features.vtln import (
    MIN_FRAMES,
    WarpSearchOptions,
    WarpTrainingOptions,
    cepstra_by_warp,
    speech_frames,
    train_warp_model,
    warp_of_frames,
)
from kaldi_plugins.features.warp_model import WarpModel
from kaldi_plugins.stats.sampling import Reservoir


def train_warp_gmm(
    speakers: Iterable[Iterable[ArrayLike]],
    features: MelOptions | None = None,
    options: WarpTrainingOptions | None = None,
    *,
    seed: int = 0,
    full_scale: float | None = None,
) -> WarpModel:
    """From each speaker's utterances of audio. ``features`` are the options that the warps are for."""
    options = options or WarpTrainingOptions()
    given = dataclasses.asdict(features) if features else {}
    shared = given.keys() & {field.name for field in dataclasses.fields(FrontEndOptions)}
    front_end = FrontEndOptions(**{name: given[name] for name in shared})
    lots = random.Random(seed)

    def speech(index: int, utterances: Iterable[ArrayLike]) -> Floats:
        with blame(f"speaker {index}"):
            return _speech_of(utterances, front_end, options.max_frames, seed, full_scale)

    everybody = (speech(*speaker) for speaker in enumerate(speakers))
    drawn = heapq.nsmallest(options.max_speakers, everybody, key=lambda _: lots.random())
    sets = [cepstra_by_warp(frames, front_end, options.grid) for frames in drawn]
    return train_warp_model(sets, front_end, options, seed=seed)


def estimate_warp(
    model: WarpModel,
    utterances: Iterable[ArrayLike],
    options: WarpSearchOptions | None = None,
    *,
    seed: int = 0,
    full_scale: float | None = None,
) -> float:
    """The ``vtln_warp`` of the speaker of these utterances of audio, which are at the model's sample rate."""
    options = options or WarpSearchOptions()
    frames = _speech_of(utterances, model.front_end, options.max_frames, seed, full_scale)
    return warp_of_frames(model, frames, options)


def _speech_of(
    utterances: Iterable[ArrayLike], framing: FrameOptions, limit: int, seed: int, full_scale: float | None
) -> Floats:
    sample = Reservoir(limit, seed)
    for samples in [utterances] if isinstance(utterances, np.ndarray) else utterances:
        sample.add(speech_frames(as_samples(samples, full_scale), framing, limit, seed=seed))
    if sample.seen < MIN_FRAMES:
        raise InputError(f"{sample.seen} frames of speech are too few for a warp, which needs {MIN_FRAMES}")
    return sample.rows
