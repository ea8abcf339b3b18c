"""Training the network that tags each frame."""

import logging
from collections import deque
from collections.abc import Iterator

import numpy as np
from scipy.special import expit

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.draws import any_of
from kaldi_plugins.nn.gradients import LossGradient
from kaldi_plugins.nn.network import Network, symmetric
from kaldi_plugins.nn.training import Batch, Gradients, fit
from kaldi_plugins.segment.neural.features import NUM_TAGGER_FEATURES
from kaldi_plugins.segment.neural.model import LIVE_LOOKAHEAD
from kaldi_plugins.segment.neural.tags import NUM_TAGS
from kaldi_plugins.segment.training.material import Material
from kaldi_plugins.segment.training.scenes import Scenes

_OFFSETS = ((-1, 0), *symmetric(1, 2, 4, 8, 16, 32))
_WIDTH = 144
_NEW_SCENES, _OLD_SCENES = 6, 6
_REMEMBERED_SCENES = 1500
_TAG_WEIGHTS = np.array([1, 0.3, 0.4, 0.15], np.float32)
# No tag is ever quite sure, so that no few frames can outweigh their neighbours.
_DOUBT = 0.005
_STEPS_A_REPORT = 200
_log = logging.getLogger(__name__)


def train_tagger(material: Material, steps: int, backend: Gradients, random: np.random.Generator) -> Network:
    network = Network.untrained(NUM_TAGGER_FEATURES, _WIDTH, NUM_TAGS, _OFFSETS, random)
    fit(network, _batches(Scenes(material, random), steps, random), steps, backend=backend)
    return network


def _batches(scenes: Scenes, steps: int, random: np.random.Generator) -> Iterator[Batch]:
    errors: list[Floats] = []
    # Mixing a scene costs more than learning from it, so each is heard about twice.
    heard: deque[tuple[Floats, Floats]] = deque(maxlen=_REMEMBERED_SCENES)
    for step in range(1, steps + 1):
        new = [scenes.draw() for _ in range(_NEW_SCENES)]
        heard.extend(new)
        old = [any_of(heard, random) for _ in range(_OLD_SCENES)]
        features, tags = map(np.array, zip(*new, *old, strict=True))
        if random.random() < 0.2:  # as short files are heard
            length = any_of((32, 64), random)
            features, tags = (
                features.reshape(-1, length, NUM_TAGGER_FEATURES),
                tags.reshape(-1, length, NUM_TAGS),
            )
        lookahead = LIVE_LOOKAHEAD if random.random() < 0.3 else None
        yield Batch(features, _cross_entropy(tags, errors), lookahead)
        if step % _STEPS_A_REPORT == 0:
            shares = ", ".join(f"{100 * share:.1f}" for share in np.mean(errors, axis=0))
            _log.info("Tagger, step %d of %d: the tags are wrong in %s%% of frames", step, steps, shares)
            errors.clear()


def _cross_entropy(tags: Floats, errors: list[Floats]) -> LossGradient:
    def gradient_of(outputs: Floats) -> Floats:
        misses = np.nan_to_num(expit(outputs) - np.clip(tags, _DOUBT, 1 - _DOUBT))
        errors.append((np.abs(misses) > 0.5).mean(axis=(0, 1)))
        return misses * _TAG_WEIGHTS / np.float32(tags.shape[0] * tags.shape[1])

    return gradient_of
