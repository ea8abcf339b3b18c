"""Training the speaker embedding's first half, on the tagger's features, by an additive-margin softmax."""

import logging
from collections.abc import Iterator

import numpy as np
from scipy.special import softmax

from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.augment.draws import any_of
from kaldi_plugins.augment.levels import amplitude
from kaldi_plugins.augment.training_channels import random_telephone
from kaldi_plugins.nn.gradients import LossGradient
from kaldi_plugins.nn.network import Network, symmetric
from kaldi_plugins.nn.training import Batch, Gradients, fit
from kaldi_plugins.segment.neural.features import (
    FRAME_SAMPLES,
    NUM_TAGGER_FEATURES,
    spectra_of,
    tagger_features,
)
from kaldi_plugins.segment.training.effects import FRAMES, Effects, source_frames
from kaldi_plugins.segment.training.material import Material, Talker
from kaldi_plugins.segment.training.stems import Stems, framed

_OFFSETS = ((0,), *symmetric(1, 2), (0,))
_WIDTH = 176
_DIMENSIONS = 64
# Played faster or slower, a speaker counts as another.
_SPEEDS = (0.88, 1, 1.13)
_STEPS_A_TAKE = 300
_EXCERPTS_A_BATCH, _EXCERPT_FRAMES = 96, 36
_SCALE, _MARGIN = 16, 0.15
_STEPS_A_REPORT = 200
_log = logging.getLogger(__name__)


def train_classifier(
    material: Material, steps: int, backend: Gradients, random: np.random.Generator
) -> Network:
    network = Network.untrained(NUM_TAGGER_FEATURES, _WIDTH, _DIMENSIONS, _OFFSETS, random)
    network.layers[-1][:-1] = random.normal(0, 0.05, (_WIDTH, _DIMENSIONS))  # a cosine needs a direction
    takes = _takes(material, 1 + steps // _STEPS_A_TAKE, random)
    fit(network, _batches(takes, steps, random), steps, rate=0.7, backend=backend)
    return network


def _takes(material: Material, count: int, random: np.random.Generator) -> Floats:
    """(speakers, count, frames, features): each speaker in several rooms and noises."""
    effects = Effects(random)
    stems = Stems(material, effects, random)

    def take(speech: Floats, speed: float) -> Floats:
        length = source_frames(speed) * FRAME_SAMPLES
        excerpt = np.resize(np.roll(speech, random.integers(len(speech))), length)
        samples = effects.reshape(excerpt, 1.5, in_room=0.4)
        for pool, chance, least in (stems.room_tone, 0.7, 12), (stems.noise, 0.25, 8), (stems.music, 0.2, 5):
            if random.random() < chance:
                samples += pool.draw().samples * amplitude(-least - random.uniform(0, 25))
        if random.random() < 0.08:
            samples = random_telephone(samples, random)
        return tagger_features(spectra_of(1000 * samples))

    speakers = [
        (_speech(each), speed) for each in (*material.readers, *material.spellers) for speed in _SPEEDS
    ]
    takes = np.empty((len(speakers), count, FRAMES, NUM_TAGGER_FEATURES), np.float16)
    for speaker, index in np.ndindex(len(speakers), count):
        takes[speaker, index] = take(*speakers[speaker])
    return takes


def _speech(talker: Talker) -> Floats:
    """Without its longer pauses."""
    parts = [rows[np.convolve(talks, np.ones(5))[2:-2] > 0] for rows, talks in map(framed, talker.clips)]
    return np.concatenate(parts).ravel()


def _batches(takes: Floats, steps: int, random: np.random.Generator) -> Iterator[Batch]:
    centres = _unit(random.standard_normal((len(takes), _DIMENSIONS), np.float32))
    errors: list[float] = []
    for step in range(1, steps + 1):
        speakers = random.choice(len(takes), min(_EXCERPTS_A_BATCH, len(takes)), replace=False)
        starts = random.integers(FRAMES - _EXCERPT_FRAMES, size=len(speakers))
        excerpts = [
            any_of(takes[speaker], random)[start : start + _EXCERPT_FRAMES]
            for speaker, start in zip(speakers, starts, strict=True)
        ]
        yield Batch(np.array(excerpts, np.float32), _margin_softmax(speakers, centres, errors))
        if step % _STEPS_A_REPORT == 0:
            _log.info(
                "Speaker classifier, step %d of %d: %.1f%% are mistaken", step, steps, 100 * np.mean(errors)
            )
            errors.clear()


def _margin_softmax(speakers: Ints, centres: Floats, errors: list[float]) -> LossGradient:
    """It also moves the centres of these speakers towards their excerpts."""

    def gradient_of(outputs: Floats) -> Floats:
        sums, own = outputs.sum(axis=1), (np.arange(len(speakers)), speakers)
        vectors = _unit(sums)
        cosines = vectors @ centres.T
        errors.append(float(np.mean(cosines.argmax(axis=1) != speakers)))
        cosines[own] -= _MARGIN
        misses = softmax(_SCALE * cosines, axis=1)
        misses[own] -= 1
        gradient = misses @ centres * (_SCALE / len(speakers))
        gradient -= vectors * np.vecdot(gradient, vectors)[:, None]
        gradient /= np.linalg.norm(sums, axis=1, keepdims=True)
        centres[speakers] = _unit(centres[speakers] + 0.3 * vectors)
        return gradient[:, None].repeat(outputs.shape[1], axis=1)

    return gradient_of


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
