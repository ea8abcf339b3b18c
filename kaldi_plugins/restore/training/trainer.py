"""Training a restoration model on clean speech, in simulated rooms and noise."""

import dataclasses
import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.training_channels import RATE
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.resample import resample
from kaldi_plugins.io import Waveform
from kaldi_plugins.nn.network import Network, symmetric
from kaldi_plugins.nn.training import Batch, backend_for, fit
from kaldi_plugins.options import Options, option
from kaldi_plugins.restore import layout
from kaldi_plugins.restore.model import RestoreModel
from kaldi_plugins.restore.spectra import NUM_BANDS
from kaldi_plugins.restore.training.examples import Example, Mixer
from kaldi_plugins.restore.training.loss import Loss
from kaldi_plugins.restore.training.sources import Sources

_WIDTH = 192
_OFFSETS = ((0,), *symmetric(1, 2, 4, 8), (-14, 0, 3), *symmetric(1))  # echoes come from the past
_BATCH_FRAMES = 7680
_EXAMPLE_FRAMES = (120, 240, 240, 320, 320, 480, 480)
_LIVE_SHARE = 0.2
_ADAPTATION_RATE = 0.1
_LEAST_SPEECH_SECONDS = 10
_REPORTS = 20
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class RestoreTrainingOptions(Options):
    """The options of ``train-restore``."""

    steps: int = option(600, f"Training steps, each on {_BATCH_FRAMES // 100} s of mixed audio", low=1)
    max_hours: float = option(5.0, "Keep a random sample of at most this much speech, and noise", low=0.01)
    seed: int = option(0, "Seed of the sample, the mixing and the first weights", low=0)
    precision: Literal["float32", "bfloat16"] = option(
        "float32", "bfloat16 needs PyTorch, and is faster only on a CPU with instructions for it"
    )


def train_restore(
    speech: Iterable[Waveform],
    options: RestoreTrainingOptions | None = None,
    *,
    noise: Iterable[Waveform] | None = None,
    init: RestoreModel | None = None,
) -> RestoreModel:
    """Train on clean speech. With ``init``, adapt that model, above all to the ``noise``."""
    options = options or RestoreTrainingOptions()
    backend, random = backend_for(options.precision), np.random.default_rng(options.seed)
    utterances, top_hz = _sample(speech, options.max_hours, random)
    noises = _sample(noise or (), options.max_hours, random)[0]
    if noise is not None and not noises:
        raise InputError("the noise is empty or silent")
    if (seconds := sum(map(len, utterances)) / RATE) < _LEAST_SPEECH_SECONDS:
        raise InputError(f"{seconds:.1f} s of sound is too little to train on; give minutes of clean speech")
    sources = Sources(np.concatenate(utterances), [] if init else noises, random)
    mixer = Mixer(sources, noises if init else [], top_hz, random)
    if init:
        network = Network(tuple(map(np.copy, init.network.layers)), init.network.offsets)
    else:
        network = Network.untrained(layout.NUM_INPUTS, _WIDTH, layout.NUM_OUTPUTS, _OFFSETS, random)
    rate = _ADAPTATION_RATE if init else min(1, (2000 / options.steps) ** 0.4)
    fit(network, _batches(mixer, options.steps, random), options.steps, rate=rate, backend=backend)
    return RestoreModel(network, dataclasses.asdict(options) | {"adapted": bool(init)})


def _sample(
    audio: Iterable[Waveform], hours: float, random: np.random.Generator
) -> tuple[list[Floats], float]:
    """The recordings that are not silent, in order, at 16 kHz and unit power; and their highest frequency."""
    kept: list[Floats] = []
    room, share, top_hz = hours * 3600 * RATE, 1.0, 0.0
    for waveform in audio:
        if random.random() < share and np.any(waveform.samples):
            samples = resample(waveform.samples, waveform.rate, RATE)
            kept.append((samples / np.sqrt(np.mean(np.square(samples, dtype=float)))).astype(np.float32))
            room, top_hz = room - len(samples), max(top_hz, waveform.rate / 2)
            while room < 0 and len(kept) > 1:
                share *= 1 - 1 / len(kept)
                room += len(kept.pop(random.integers(len(kept))))
    return kept, top_hz


def _batches(mixer: Mixer, steps: int, random: np.random.Generator) -> Iterator[Batch]:
    values = []
    for step in range(1, steps + 1):
        frames, is_live = random.choice(_EXAMPLE_FRAMES), random.random() < _LIVE_SHARE
        examples = [mixer(frames) for _ in range(_BATCH_FRAMES // frames)]
        batch = Example(*(np.array(field, np.float32) for field in zip(*examples, strict=True)))
        loss, lookahead = Loss(batch), layout.LIVE_LOOKAHEAD if is_live else None
        yield Batch(_inputs(batch.mixture, is_live), loss.gradient_of, lookahead)
        values.append(loss.value)
        if not step % max(steps // _REPORTS, 1):
            _log.info("Step %d of %d: loss %.2f", step, steps, np.mean(values))
            values.clear()


def _inputs(mixture: Floats, is_live: bool) -> Floats:
    """The context is the whole example or, live, what has come so far."""
    steps = mixture.reshape(len(mixture), -1, layout.FRAMES_PER_STEP, NUM_BANDS)
    weights, values = layout.moments(steps, np.pad(steps[:, :-1], ((0, 0), (1, 0), (0, 0), (0, 0))))
    both = np.concatenate((weights * values, weights), axis=-1)
    sums = both.cumsum(axis=1) if is_live else both.sum(axis=1, keepdims=True)
    return layout.network_input(steps, sums[..., :-1] / np.maximum(sums[..., -1:], 1e-30))
