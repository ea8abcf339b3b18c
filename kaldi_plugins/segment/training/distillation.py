"""Training the distilled half of the speaker embedding, which hears 80 ms at a time.

The loss has three parts: the angular prototypical loss over pairs of excerpts (Chung and others, "In
defence of metric learning for speaker recognition"), an additive-margin softmax over running means of the
speakers, and the cosine distance of the first dimensions from a teacher's embedding.
"""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import torch
from torch.nn import functional

from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.nn.gradients import LossGradient
from kaldi_plugins.nn.network import Network
from kaldi_plugins.nn.training import Batch, Gradients, fit
from kaldi_plugins.segment.neural.features import RATE
from kaldi_plugins.segment.neural.model import FrameStream, NeuralSegmenter
from kaldi_plugins.segment.neural.tags import EMBEDDING
from kaldi_plugins.segment.speakers.features import BANDS, NUM_SPEAKER_FEATURES
from kaldi_plugins.segment.training.speaker_data import WARPS, Excerpts, SpeakerData

_LAYERS, _WIDTH, _DIMENSIONS, _TAUGHT_DIMENSIONS = 4, 320, 96, 48
_CONTEXT = (-1, 0)
"""Training takes frames in pairs, and so runs the network half as often as segmentation does."""
_PAIRS = 112
_EXCERPT_PAIRS = (10, 19)
_NEGATIVES = 1200
_SCALE, _MARGIN = 20, 0.1
_TEACHER_WEIGHT = 4.0
_LENGTH_RATIO = 1.4  # it is the better half
_STEPS_A_REPORT = 100
_log = logging.getLogger(__name__)


def train_distilled(
    data: SpeakerData, steps: int, backend: Gradients, random: np.random.Generator
) -> Network:
    inputs = len(_CONTEXT) * NUM_SPEAKER_FEATURES
    network = Network.untrained(inputs, _WIDTH, _DIMENSIONS, ((0,),) * _LAYERS, random)
    network.layers[-1][:-1] = random.normal(0, 0.05, (_WIDTH, _DIMENSIONS))  # a cosine needs a direction
    excerpts = Excerpts(data, random)
    sample = excerpts.draw(*_draw(data, 4 * _PAIRS, random), 2 * _EXCERPT_PAIRS[0])
    mean, whitening = _half_whitening(sample.reshape(-1, BANDS), BANDS)
    batches = (
        Batch(((features.reshape(-1, BANDS) - mean) @ whitening).reshape(len(features), -1, inputs), loss)
        for features, loss in _batches(data, excerpts, steps, random)
    )
    fit(network, batches, steps, rate=0.8, backend=backend)
    first = network.layers[0]
    first[:-1] = (whitening @ first[:-1].reshape(-1, BANDS, _WIDTH)).reshape(inputs, _WIDTH)
    first[-1] -= np.resize(mean, inputs) @ first[:-1]
    return Network(network.layers, (_CONTEXT, *network.offsets[1:]))


def balanced(model: NeuralSegmenter, speech: Floats) -> NeuralSegmenter:
    """With the distilled half scaled to its share of the embedding's length, on this speech."""
    assert model.distilled
    rows = np.concatenate([*FrameStream(model, RATE).run([speech])])[:, EMBEDDING]
    windows = np.add.reduceat(rows, np.arange(0, len(rows), 2 * _EXCERPT_PAIRS[1]))
    first, second = (
        np.linalg.norm(half, axis=1).mean() for half in np.hsplit(windows, [model.voices.num_outputs])
    )
    *hidden, last = model.distilled.layers
    return replace(
        model, distilled=Network((*hidden, last * (_LENGTH_RATIO * first / second)), model.distilled.offsets)
    )


def _half_whitening(rows: Floats, dimensions: int) -> tuple[Floats, Floats]:
    """The mean, and a projection on the principal axes that leaves each the root of its variance."""
    variances, axes = np.linalg.eigh(np.cov(rows.T))
    roots = np.sqrt(np.maximum(variances[-dimensions:], 1e-8))
    return rows.mean(axis=0), (axes[:, -dimensions:] / np.sqrt(roots * roots.mean())).astype(np.float32)


def _draw(data: SpeakerData, count: int, random: np.random.Generator) -> tuple[Ints, Ints]:
    """Speakers, each with a warp. One with four times the speech comes twice as often."""
    weights = np.sqrt(np.diff(data.edges)).repeat(len(WARPS))
    return np.divmod(
        random.choice(len(weights), min(count, len(weights)), False, weights / weights.sum()), len(WARPS)
    )


def _batches(
    data: SpeakerData, excerpts: Excerpts, steps: int, random: np.random.Generator
) -> Iterator[tuple[Floats, LossGradient]]:
    mean, projection = _half_whitening(data.taught, _TAUGHT_DIMENSIONS)
    targets = functional.normalize(torch.from_numpy((data.taught - mean) @ projection))
    targets = targets.repeat_interleave(len(WARPS), dim=0)
    centres = functional.pad(targets, (0, _DIMENSIONS - _TAUGHT_DIMENSIONS))
    losses: list[list[float]] = []
    for step in range(1, steps + 1):
        speakers, warps = _draw(data, _PAIRS + _NEGATIVES, random)
        classes = torch.from_numpy(speakers * len(WARPS) + warps)
        frames = len(_CONTEXT) * int(random.integers(*_EXCERPT_PAIRS))
        features = excerpts.draw(np.tile(speakers[:_PAIRS], 2), np.tile(warps[:_PAIRS], 2), frames)
        yield features, _loss(classes, centres, targets, losses)
        if step % _STEPS_A_REPORT == 0:
            message = (
                "Distillation, step %d of %d: prototypical loss %.2f, softmax %.2f, from the teacher %.3f"
            )
            _log.info(message, step, steps, *np.mean(losses, axis=0))
            losses.clear()


def _loss(
    classes: torch.Tensor, centres: torch.Tensor, targets: torch.Tensor, losses: list[list[float]]
) -> LossGradient:
    """Each half of the batch has an excerpt of the first ``classes``, whose centres move towards them."""

    def cross_entropy(cosines: torch.Tensor, own: torch.Tensor) -> torch.Tensor:
        margins = torch.zeros_like(cosines).scatter_(1, own[:, None], _MARGIN)
        return functional.cross_entropy(_SCALE * (cosines - margins), own)

    def gradient_of(outputs: Floats) -> Floats:
        sums = torch.from_numpy(outputs.sum(axis=1)).requires_grad_()
        embeddings, count = functional.normalize(sums), len(sums)
        partners, places = torch.arange(count).roll(count // 2), torch.arange(count // 2).repeat(2)
        own = classes[places]
        prototypical = cross_entropy(embeddings @ embeddings.T - 2 * torch.eye(count), partners)
        softmax = cross_entropy(embeddings @ centres[classes].T, places)
        distances = 1 - torch.cosine_similarity(sums[:, :_TAUGHT_DIMENSIONS], targets[own])
        is_taught = own % len(WARPS) == 0  # the teacher has heard no warped speech
        distance = distances[is_taught].sum() / is_taught.sum().clamp(min=1)
        (gradient,) = torch.autograd.grad(prototypical + softmax / 2 + _TEACHER_WEIGHT * distance, sums)
        centres[own] = functional.normalize(centres[own] + (embeddings + embeddings[partners]).detach() / 4)
        losses.append([prototypical.item(), softmax.item(), distance.item()])
        return gradient.numpy()[:, None].repeat(outputs.shape[1], axis=1)

    return gradient_of
