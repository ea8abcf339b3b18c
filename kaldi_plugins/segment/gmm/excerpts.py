"""A bounded sample of labelled audio, so that training takes the same memory on any corpus."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from kaldi_plugins.arrays import Floats, Samples
from kaldi_plugins.features.resample import resample
from kaldi_plugins.io.nist.labels import Label
from kaldi_plugins.segment.classes import BaseClass
from kaldi_plugins.segment.features import FRAME_RATE

_EXCERPT_SECONDS = 4.0
_LEAST_SECONDS = 0.1
_EXCERPTS_PER_CLASS = 200


class Excerpts:
    """Excerpts of each base class at one rate, with counts over all the labels."""

    def __init__(self, rate: int, random: np.random.Generator) -> None:
        self.rate = rate
        self.audio: dict[BaseClass, list[Floats]] = defaultdict(list)
        self.frames: dict[BaseClass, float] = defaultdict(float)
        self.successions: Counter[tuple[BaseClass, BaseClass]] = Counter()
        self._offered: Counter[BaseClass] = Counter()
        self._random = random

    def add(self, samples: Samples, rate: int, labels: Sequence[Label]) -> None:
        self.successions.update(pairwise(map(BaseClass.of, sorted(labels, key=lambda label: label.start))))
        for label in labels:
            base, seconds = BaseClass.of(label), min(label.end, len(samples) / rate) - label.start
            if seconds < _LEAST_SECONDS:
                continue
            self.frames[base] += seconds * FRAME_RATE
            times = label.start + np.linspace(0, seconds, int(np.ceil(seconds / _EXCERPT_SECONDS)) + 1)
            for start, stop in pairwise((times * rate).astype(int).tolist()):
                self._offered[base] += 1
                kept = self.audio[base]
                full = len(kept) == _EXCERPTS_PER_CLASS
                slot = int(self._random.integers(self._offered[base])) if full else len(kept)
                if slot < _EXCERPTS_PER_CLASS:
                    kept[slot : slot + 1] = [resample(samples[start:stop], rate, self.rate)]
