"""Recognition: features in, words with times and scores out."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import kaldifst
from numpy.typing import ArrayLike

from kaldi_plugins import kernels
from kaldi_plugins.arrays import Floats, in_blocks
from kaldi_plugins.asr.experiment import Experiment
from kaldi_plugins.asr.fst import Arc, Fst, compose, labels_of, make_fst, read_fst, write_fst
from kaldi_plugins.asr.hypothesis import Hypothesis
from kaldi_plugins.asr.kaldi_format import write_model
from kaldi_plugins.asr.lang import Lang, read_symbols
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.asr.search import BestPath, best_path
from kaldi_plugins.asr.viterbi import ExactSearch
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.options import Options, option


@dataclass(frozen=True, kw_only=True)
class DecodeOptions(Options):
    """The options of ``decode-gmm``."""

    acoustic_scale: float = option(0.1, "Factor on the log-likelihoods: one over the LM weight", low=1e-6)
    word_penalty: float = option(0.0, "Cost of each word; more gives fewer insertions")
    beam: float = option(16.0, "Search beam, which a positive --word-penalty widens by as much", low=0.1)
    max_active: int = option(2**31 - 1, "Most states kept in a frame", low=21, high=2**31 - 1)
    exact: bool = option(False, "Prune nothing, whatever --beam and --max-active; for small graphs")


class Decoder:
    """An acoustic model with a graph. Make one with ``Decoder.load``."""

    def __init__(
        self, model: AcousticModel, graph: Fst, lang: Lang, options: DecodeOptions | None = None
    ) -> None:
        self.model, self.graph, self.lang, self.options = model, graph, lang, options or DecodeOptions()
        self._searched = kaldifst.StdConstFst(graph)  # quicker to walk
        transition_ids, words = labels_of(self._searched)
        known = range(1, model.transitions.num_transition_ids + 1)
        if foreign := [label for label in transition_ids if label not in known]:
            raise InputError(
                f"the graph has transition-id {max(foreign)}, but the model has only {len(known)}; they were "
                "not made together"
            )
        if unknown := words - lang.word_names.keys():
            raise InputError(f"the graph has word {min(unknown)}, which words.txt lacks")
        if penalty := self.options.word_penalty:
            penalties = make_fst((Arc(0, 0, w, w, penalty) for w in sorted(words)), {0: 0})
            self._searched = kaldifst.StdConstFst(compose(graph, penalties))

    @classmethod
    def load(
        cls,
        model: FileName | Experiment,
        graph: FileName,
        lang: FileName | None = None,
        options: DecodeOptions | None = None,
    ) -> "Decoder":
        """From ``final.mdl`` and ``HCLG.fst``, or the directories that hold them, Kaldi's or ours.

        ``lang`` is a language directory. It is needed where no ``words.txt`` lies beside the graph.
        """
        experiment = Experiment.find(model)
        acoustic_model, file = experiment.model, experiment.graph_file(graph)
        # A graph that was found elsewhere than it was looked for need not have the words of ``lang``.
        if lang is None or (file != graph and _has_other_words(Path(file).parent, Path(lang))):
            lang = Path(file).parent
        parts = acoustic_model, read_fst(file), experiment.lang(lang)
        with blame(os.fspath(file)):
            return cls(*parts, options)

    def save(self, model: FileName, graph: FileName | None = None, lang: FileName | None = None) -> None:
        """Write what ``load`` reads. An adapted decoder has the graph and language of its source."""
        with all_or_nothing():
            if lang is not None:
                self.lang.save(Path(lang))
            if graph is not None:
                write_fst(graph, self.graph)
            write_model(model, self.model)

    def decode(self, features: ArrayLike) -> Hypothesis:
        """Frames of the model's dimension, or static features after CMVN, for its deltas or LDA."""
        return self.search(self.model.log_likelihoods(features))

    def search(self, log_likelihoods: Floats) -> Hypothesis:
        """Decode from unscaled log-likelihoods (frames, pdfs), which several decoders can share."""
        if self.options.exact and kernels.variant() and self._exact.fits(len(log_likelihoods)):
            path = self._exact.best_path(log_likelihoods, self.options.acoustic_scale)
        else:
            path = self.best_path(in_blocks(log_likelihoods))
        return Hypothesis(path, log_likelihoods, self.model.transitions, self.lang)

    @property
    def searches_in_batches(self) -> bool:
        """Always false: ``search_all`` is no faster than ``search``."""
        return False

    def search_all(self, log_likelihoods: Sequence[Floats]) -> list[Hypothesis]:
        """``search`` for many utterances."""
        return list(map(self.search, log_likelihoods))

    @cached_property
    def _exact(self) -> ExactSearch:
        return ExactSearch(self._searched, self.model.transitions.pdf_of)

    def best_path(self, blocks: Iterable[Floats]) -> BestPath:
        """The search alone, through blocks of unscaled log-likelihoods."""
        options, pdf_of = self.options, self.model.transitions.pdf_of
        # The penalty falls due on entering a word, and would otherwise push every word out of the beam.
        beam = options.beam + max(options.word_penalty, 0)
        return best_path(
            self._searched,
            blocks,
            pdf_of,
            acoustic_scale=options.acoustic_scale,
            beam=math.inf if options.exact else beam,
            max_active=DecodeOptions.max_active if options.exact else options.max_active,
        )


def _has_other_words(graph_dir: Path, lang_dir: Path) -> bool:
    own, given = graph_dir / "words.txt", lang_dir / "words.txt"
    return own.exists() and (not given.exists() or read_symbols(own) != read_symbols(given))
