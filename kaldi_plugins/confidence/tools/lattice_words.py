"""The words of a table of lattices with their measures, and the checks that its inputs belong together."""

import logging
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr.experiment import Experiment
from kaldi_plugins.asr.hypothesis import Hypothesis
from kaldi_plugins.asr.lang import Lang
from kaldi_plugins.asr.lattice import Lattice
from kaldi_plugins.asr.word_times import WordSpan, word_ends
from kaldi_plugins.confidence.lattice_measures import LatticeMeasurer
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.kaldi.lattices import LatticeArcs, read_lattices
from kaldi_plugins.io.kaldi.specifiers import parse_rspecifier
from kaldi_plugins.io.kaldi.table_reader import read_features, read_script, read_value
from kaldi_plugins.io.kaldi.values import read_matrix
from kaldi_plugins.options import option
from kaldi_plugins.run.tables import WorkerOptions, map_utterances

_POST_DECODE_SCALES = 1, 10  # chain recipes store their acoustic costs tenfold
_TOLERANCE = 0.1  # nats a frame: a compressed table or other chunks of a network's input stay within it
_BROKEN_OFF = "its words do not fit its phones"
_OTHER_SCORES = (
    "its log-likelihoods are not those of its lattice; use the model and features of the decode, and for an "
    "nnet3 model that is not chain, nnet3-compute --use-priors=true"
)
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class LatticeOptions(WorkerOptions):
    log_likelihoods: str | None = option(
        None, "Rspecifier of what gmm-compute-likes or nnet3-compute writes, for the measures of a phone loop"
    )


class MeasuredWords(NamedTuple):
    words: list[WordSpan]
    measures: Floats
    frames: int
    mismatches: list[str]


def timed_lang(experiment: Experiment, directory: str) -> Lang:
    if not (lang := experiment.lang(directory)).has_word_times:
        raise InputError(
            f"{directory} has no phones/align_lexicon.txt or word_boundary.int for word times; give the "
            "language directory"
        )
    return lang


def measure_lattices(
    lattices: str, measurer: LatticeMeasurer, options: LatticeOptions
) -> Generator[tuple[str, MeasuredWords], None, None]:
    """A mismatch in most utterances is a fault of the inputs, and any other is worth a warning."""

    def measure(_: str, given: tuple[LatticeArcs, Floats | None]) -> MeasuredWords:
        lattice, mismatches = Lattice(given[0]), []
        hypothesis, total = measurer.best_path(lattice)
        frames = len(hypothesis.path.transition_ids)
        if given[1] is not None:
            hypothesis = replace(hypothesis, log_likelihoods=_at_frame_rate(given[1], hypothesis))
            own = hypothesis.frame_scores.sum(dtype=float)
            if min(abs(total / scale - own) for scale in _POST_DECODE_SCALES) > _TOLERANCE * frames:
                mismatches.append(_OTHER_SCORES)
        if not _words_fit_phones(hypothesis):
            mismatches.append(_BROKEN_OFF)
        return MeasuredWords(hypothesis.word_spans, measurer.measure(lattice, hypothesis), frames, mismatches)

    look_up = _looker_up(options.log_likelihoods) if options.log_likelihoods else lambda _: None
    table = ((key, (arcs, look_up(key))) for key, arcs in read_lattices(lattices))
    affected: dict[str, list[str]] = {}
    done = 0
    with closing(map_utterances(table, measure, options.nj)) as results:
        for key, measured in results:
            done += 1
            for mismatch in measured.mismatches:
                affected.setdefault(mismatch, []).append(key)
            yield key, measured
    for mismatch, keys in affected.items():
        message = f"{keys[0]}: {mismatch} ({len(keys)} of {done} utterances)"
        if mismatch == _BROKEN_OFF and len(keys) > max(done / 2, 2):
            raise InputError(f"{message}; give the model and the graph directory of the decode")
        _log.warning("%s%s", message, "; the decode may have broken off" * (mismatch == _BROKEN_OFF))


def _looker_up(rspecifier: str) -> Callable[[str], Floats]:
    """An scp may have any order. An archive is too large to keep, and must have that of the lattices."""
    specifier = parse_rspecifier(rspecifier)
    places = dict(read_script(specifier.name)) if specifier.is_script else {}
    archive: Iterator[tuple[str, Floats]] = iter(()) if specifier.is_script else read_features(rspecifier)

    def look_up(key: str) -> Floats:
        if key in places:
            with blame(f"{places[key].place}: {key}"):
                return read_value(places[key].text, read_matrix)
        for found, matrix in archive:
            if found == key:
                return matrix
        remedy = (
            ""
            if specifier.is_script
            else "; an archive must be in the order of the lattices, an scp need not"
        )
        raise InputError(f"{rspecifier} has no log-likelihoods for '{key}'{remedy}")

    return look_up


def _at_frame_rate(log_likelihoods: Floats, hypothesis: Hypothesis) -> Floats:
    """Without its ``--frame-subsampling-factor``, nnet3-compute also writes frames that a decode skips."""
    (rows, columns), frames = log_likelihoods.shape, len(hypothesis.path.transition_ids)
    if columns != (pdfs := hypothesis.transitions.num_pdfs):
        raise InputError(f"its log-likelihoods have {columns} columns, but the model has {pdfs} pdfs")
    kept = log_likelihoods[:: max(-(-rows // max(frames, 1)), 1)]
    if len(kept) != frames:
        raise InputError(f"it has {rows} frames of log-likelihoods, but its lattice has {frames}")
    return kept.astype(np.float32, copy=False)


def _words_fit_phones(hypothesis: Hypothesis) -> bool:
    phones, lang = hypothesis.phone_spans, hypothesis.lang
    places = np.searchsorted([phone.start for phone in phones], [span[1:] for span in hypothesis.word_spans])
    sequence = tuple(span.phone for span in phones)
    return all(
        last in word_ends(lang, word, sequence, first)
        for word, (first, last) in zip(hypothesis.path.word_ids, places, strict=True)
    )
