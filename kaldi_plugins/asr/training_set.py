"""Passes over transcribed utterances: align them, and gather their statistics."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.asr.aligner import Aligner, equal_alignment
from kaldi_plugins.asr.fst import Fst
from kaldi_plugins.asr.lang import Lang
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.asr.statistics import TrainingStats
from kaldi_plugins.asr.training import Alignment
from kaldi_plugins.errors import UnusableUtteranceError, blame

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Example:
    """A training utterance, with what one pass keeps for the next."""

    key: str
    features: Floats
    words: Sequence[str]
    alignment: Ints | None = None
    graph: Fst | None = None
    warned: bool = False
    pdfs: Ints | None = None


def accumulate(
    batches: Iterable[Sequence[Example]], lang: Lang, model: AcousticModel, alignment: Alignment
) -> TrainingStats:
    """The result depends on how the utterances fall into batches, but not on the order of the batches."""
    aligner = Aligner(model, lang)

    def align(example: Example) -> Ints:
        example.features = model.frames_of(example.features)  # so that the deltas are computed once
        if alignment == "equal":
            return equal_alignment(model.transitions, lang, example.words, len(example.features))
        if example.graph is None or example.pdfs is None:
            example.graph = aligner.graph(example.words)
            example.pdfs = aligner.pdfs_in(example.graph)
        return aligner.transition_ids(example.features, example.graph, example.pdfs)

    total = TrainingStats.empty(model)
    for batch in batches:
        for example in batch if alignment != "kept" else ():
            try:
                with blame(example.key):
                    example.alignment = align(example)
            except UnusableUtteranceError as error:
                if not example.warned:
                    _log.warning("%s; left out", error)
                example.alignment, example.warned = None, True
        aligned = [(model.frames_of(e.features), e.alignment) for e in batch if e.alignment is not None]
        if aligned:
            total += TrainingStats.gather(model, *map(np.concatenate, zip(*aligned, strict=True)))
    return total
