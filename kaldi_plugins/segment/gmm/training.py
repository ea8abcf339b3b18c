"""Training of a segmenter: LDA, the classes, a mixture for each, their bigram, and which get confused."""

import dataclasses
import itertools
import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from kaldi_plugins.arrays import Floats, Samples, as_sliceable_samples
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.nist.labels import Label
from kaldi_plugins.options import Options, option
from kaldi_plugins.segment.classes import (
    KINDS,
    SPEECH_KINDS,
    BaseClass,
    Partition,
    Pattern,
    load_partition,
    load_questions,
)
from kaldi_plugins.segment.features import (
    LEAST_RATE,
    Variant,
    analysis_rate,
    expand,
    measure,
)
from kaldi_plugins.segment.gmm.augment import Augmenter, Variation
from kaldi_plugins.segment.gmm.excerpts import Excerpts
from kaldi_plugins.segment.gmm.model import Segmenter, SoundClass
from kaldi_plugins.segment.gmm.tree import grow_tree
from kaldi_plugins.stats.gmm import train_gmm
from kaldi_plugins.stats.lda import train_lda

_LDA_DIM = 20
_FRAMES_PER_GAUSSIAN = 100
_VARIANCE_FLOOR = 0.05
_TREE_GAUSSIANS = 256
_TREE_FRAMES = 60_000
# Neighbouring frames say much the same, so more variations are worth more than every frame of a few.
_STRIDE = 4
_TRIALS_PER_BASE_CLASS = 30

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class SegmenterOptions(Options):
    """The options of ``train-segmenter``."""

    sample_frequency: float = option(16000.0, "Sample rate of the audio, in Hz", low=LEAST_RATE, high=1e6)
    features: Variant = option("context", "The thesis's three variants, or its third with wider context")
    classes: Literal["auto", "manual"] = option("auto", "Grow a class tree, or take the --manual-classes")
    num_classes: int = option(9, "Most leaves of the class tree", low=1, high=36)
    questions: str = option("with-sex", "Questions of the tree: with-sex, without-sex or a file")
    manual_classes: str = option("thesis", "Classes of --classes=manual: thesis, bandwidth-music or a file")
    min_class_frames: int = option(2000, "Least frames on each side of a split of the tree", low=1)
    num_gauss: int = option(256, "Components of each class, where the data allows", low=1, high=4096)
    augment: int = option(3, "Varied copies of the audio to train on as well; 0 for none", low=0, high=20)
    merge_above: float = option(0.2, "Merge two classes if this share of them is confused", low=0, high=1)
    seed: int = option(0, "Seed of the sampling and the augmentation", low=0)


def train_segmenter(
    recordings: Iterable[tuple[Samples, int, Sequence[Label]]],
    options: SegmenterOptions | None = None,
    *,
    full_scale: float | None = None,
) -> Segmenter:
    """Train on the samples, the sample rate and the labels of each recording.

    ``full_scale`` is 1 for audio between -1 and 1; by default it is on the 16-bit scale.
    """
    scaled = (
        (as_sliceable_samples(samples, full_scale), rate, labels) for samples, rate, labels in recordings
    )
    trainer = SegmenterTrainer(scaled, options or SegmenterOptions())
    return trainer.fit({base: trainer.frames_of(versions) for base, versions in trainer.versions.items()})


class SegmenterTrainer:
    """Most of the time goes into ``frames_of`` the ``versions``, which jobs can share out."""

    def __init__(
        self, recordings: Iterable[tuple[Samples, int, Sequence[Label]]], options: SegmenterOptions
    ) -> None:
        self._options, manual = options, options.classes == "manual"
        self._design = load_partition(options.manual_classes) if manual else load_questions(options.questions)
        random = np.random.default_rng(options.seed)
        self._excerpts = excerpts = Excerpts(analysis_rate(options.sample_frequency), random)
        for recording in recordings:
            excerpts.add(*recording)
        if not any(base.kind in SPEECH_KINDS for base in excerpts.audio):
            raise InputError("the labels cover no speech: none has the sex M or F and lasts 0.1 s or more")
        self._augmenter = Augmenter(excerpts.audio, random) if options.augment else None
        self.versions = {base: list(self._versions_of(base)) for base in sorted(excerpts.audio)}

    def frames_of(self, versions: Sequence[Floats | Variation]) -> Floats:
        """The features before LDA, of one version or more."""
        options, stride = self._options, min(_STRIDE, 1 + self._options.augment)
        audio = (each.render() if isinstance(each, Variation) else each for each in versions)
        measures = (measure(samples, self._excerpts.rate) for samples in audio)
        return np.concatenate([expand(each, options.features)[::stride].copy() for each in measures])

    def fit(self, frames: dict[BaseClass, Floats]) -> Segmenter:
        """From the frames of all versions of each base class, which it replaces by those after LDA."""
        options, excerpts, design = self._options, self._excerpts, self._design
        mean, lda = train_lda(list(frames.values()), _LDA_DIM)
        if options.features == "mel":
            lda = np.eye(len(mean))
        mean, lda = mean.astype(np.float32), lda.astype(np.float32)
        for base, rows in frames.items():
            frames[base] = (rows - mean) @ lda
        partition = design if isinstance(design, Partition) else _tree(frames, excerpts, design, options)
        classes = list(_train_classes(partition, frames, excerpts, options))
        bigram = _bigram(partition, [sound.name for sound in classes], excerpts)
        model = Segmenter(
            round(options.sample_frequency), options.features, mean, lda, partition, classes, bigram
        )
        confusions = _confusions(model, excerpts, self._augmenter)
        return dataclasses.replace(model, merged=confusable_groups(classes, confusions, options.merge_above))

    def _versions_of(self, base: BaseClass) -> Iterator[Floats | Variation]:
        # Shows have little music, and it differs the most from show to show.
        copies = self._options.augment * (3 if base.kind == "music" else 1)
        for samples in self._excerpts.audio[base]:
            yield samples
            if self._augmenter:
                yield from (self._augmenter.vary(samples, base) for _ in range(copies))


def confusable_groups(classes: Sequence[SoundClass], confusions: Floats, threshold: float) -> str:
    """Join classes of one kind where over ``threshold`` of their trials (true, found) went to the other."""
    groups = [[index] for index in range(len(classes))]
    for a, b in itertools.combinations(range(len(classes)), 2):
        swapped = confusions[a, b] + confusions[b, a]
        if classes[a].kind == classes[b].kind and swapped > threshold * confusions[[a, b]].sum():
            joined = sorted(index for group in groups if a in group or b in group for index in group)
            groups = [group for group in groups if group[0] not in joined] + [joined]
    return ",".join("+".join(classes[i].name for i in group) for group in sorted(groups) if len(group) > 1)


def _tree(
    frames: Mapping[BaseClass, Floats],
    excerpts: Excerpts,
    questions: Sequence[Pattern],
    options: SegmenterOptions,
) -> Partition:
    pooled = np.concatenate(list(frames.values()))
    pooled = pooled[:: -(-len(pooled) // _TREE_FRAMES)]
    codebook = train_gmm(pooled, _mixture_size(pooled, _TREE_GAUSSIANS), iterations=4, seed=options.seed)
    counts = {
        base: codebook.accumulate(rows)[0][:, 0] * excerpts.frames[base] / len(rows)
        for base, rows in frames.items()
    }
    return grow_tree(counts, questions, options.num_classes, options.min_class_frames)


def _train_classes(
    partition: Partition, frames: Mapping[BaseClass, Floats], excerpts: Excerpts, options: SegmenterOptions
) -> Iterator[SoundClass]:
    for name in sorted(set(partition.class_of.values()), key=lambda name: (len(name), name)):
        members = [base for base in frames if partition.class_of[base] == name]
        if not members:
            _log.info("The labels have nothing of class %s, so it is left out.", name)
            continue
        rows = np.concatenate([frames[base] for base in members])
        size = _mixture_size(rows, options.num_gauss)
        gmm = train_gmm(rows, size, iterations=4, relative_floor=_VARIANCE_FLOOR, seed=options.seed)
        amounts = {kind: sum(excerpts.frames[b] for b in members if b.kind == kind) for kind in KINDS}
        prior = sum(amounts.values()) / sum(excerpts.frames.values())
        yield SoundClass(name, max(amounts, key=amounts.__getitem__), gmm, prior)


def _mixture_size(frames: Floats, most: int) -> int:
    return max(1, min(most, len(frames) // _FRAMES_PER_GAUSSIAN))


def _bigram(partition: Partition, names: list[str], excerpts: Excerpts) -> Floats:
    """With one added to each count, so that any class can follow any other."""
    counts = np.ones((len(names), len(names)))
    for pair, count in excerpts.successions.items():
        first, second = (partition.class_of[base] for base in pair)
        if first != second and first in names and second in names:
            counts[names.index(first), names.index(second)] += count
    return counts / np.maximum(counts.sum(axis=1, keepdims=True) - 1, 1)


def _confusions(model: Segmenter, excerpts: Excerpts, augmenter: Augmenter | None) -> Floats:
    """Frames (true, found) when fresh variations of some excerpts are classified."""
    confusions = np.zeros((len(model.classes),) * 2)
    for base, audio in excerpts.audio.items():
        true = model.names.index(model.partition.class_of[base])
        trials = audio[:: -(-len(audio) // _TRIALS_PER_BASE_CLASS)]
        for samples in trials:
            measures = measure(
                augmenter.vary(samples, base).render() if augmenter else samples, excerpts.rate
            )
            found = model.scores(model.project(measures)[::_STRIDE]).sum(axis=0).argmax()
            confusions[true, found] += excerpts.frames[base] / len(trials)
    return confusions
