"""Viterbi beam search, by Kaldi's FasterDecoder or by the token-passing kernel that prunes as it does."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import kaldi_decoder
import kaldifst
import numpy as np

from kaldi_plugins import kernels
from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.asr.fst import ArcTable, Fst, table_of
from kaldi_plugins.errors import InputError

NEGATIVE_LOOP = "the graph has a loop of negative cost that takes no frame; raise --word-penalty"

# Source, target, input label, output label and, unless both are 0, the graph's and the acoustic cost.
_ARC_LINE = re.compile(r"^\d+ +\d+ +(\d+) +\d+ *([^,\n]*)", re.MULTILINE)


@dataclass(frozen=True)
class BestPath:
    transition_ids: Ints
    """One a frame; none if no path survived."""
    word_ids: list[int]
    graph_cost: float
    reached_final: bool
    arcs: Fst = field(default=None, repr=False, compare=False)
    """The path as a linear lattice."""

    @staticmethod
    def none() -> "BestPath":
        return BestPath(np.zeros(0, np.int32), [], np.inf, reached_final=False)

    def graph_costs(self) -> Floats:
        """The graph's cost up to and with each frame, without that of ending."""
        arcs = np.array(_ARC_LINE.findall(self.arcs.to_str()))
        costs = np.where(arcs[:, 1] == "", "0", arcs[:, 1]).astype(float)
        return costs.cumsum()[arcs[:, 0] != "0"]


@dataclass(frozen=True, kw_only=True)
class CostedPath(BestPath):
    """A path that needs no lattice to tell its costs."""

    so_far: Floats

    def graph_costs(self) -> Floats:
        return self.so_far


def best_path(
    graph: Fst,
    log_likelihoods: Iterable[Floats],
    pdf_of: Ints,
    *,
    acoustic_scale: float,
    beam: float,
    max_active: int = 2**31 - 1,
    transition_scores: Floats | None = None,
) -> BestPath:
    """Search with blocks of log-likelihoods (frames, pdfs), and any further scores by transition-id."""
    if kernels.variant() and graph.start >= 0:
        table = table_of(graph)
        ending = _pass_tokens(
            table, log_likelihoods, pdf_of, transition_scores, acoustic_scale, beam, max_active
        )
        return _path_along(table, *ending) if ending else BestPath.none()
    options = kaldi_decoder.FasterDecoderOptions(beam=beam, max_active=max_active)
    decoder = kaldi_decoder.FasterDecoder(graph, options)
    decoder.init_decoding()
    start = 0
    for by_pdf in log_likelihoods:
        # DecodableCtc looks up input label i in column i - 1.
        block = (by_pdf * np.float32(acoustic_scale)).T[pdf_of[1:]]
        if transition_scores is not None:
            block += transition_scores[1:, None]
        decoder.advance_decoding(kaldi_decoder.DecodableCtc(block.T, start))
        start += len(by_pdf)
    found, lattice = decoder.get_best_path()
    if not found:
        return BestPath.none()
    _, transition_ids, word_ids, weight = kaldifst.get_linear_symbol_sequence(lattice)
    return BestPath(
        np.array(transition_ids, np.int32), word_ids, weight.value1, decoder.reached_final(), lattice
    )


def _path_along(table: ArcTable, arcs: Ints, last_state: int) -> BestPath:
    ilabels, olabels, costs = table.ilabels[arcs], table.olabels[arcs], table.costs[arcs].astype(float)
    final_cost, takes_frame = float(table.final_costs[last_state]), ilabels != 0
    reached_final = final_cost < np.inf
    cost = float(costs.sum()) + (final_cost if reached_final else 0)
    words = olabels[olabels != 0].tolist()
    # An epsilon arc counts with the frame before it.
    so_far = costs.cumsum()[np.append(np.flatnonzero(takes_frame), len(arcs))[1:] - 1]
    return CostedPath(ilabels[takes_frame], words, cost, reached_final, so_far=so_far)


def _pass_tokens(
    table: ArcTable,
    log_likelihoods: Iterable[Floats],
    pdf_of: Ints,
    transition_scores: Floats | None,
    acoustic_scale: float,
    beam: float,
    max_active: int,
) -> tuple[Ints, int] | None:
    """The arcs of the best path and its last state, or None if no path survived."""
    pdf_of = np.ascontiguousarray(pdf_of, np.int32)
    extra = None if transition_scores is None else np.ascontiguousarray(transition_scores, np.float32)
    if table.highest_label >= len(pdf_of) or (extra is not None and len(extra) != len(pdf_of)):
        raise InputError("the graph has transition-ids that the model lacks; they were not made together")
    pdfs = int(pdf_of[1:].view(np.uint32).max(initial=0)) + 1
    search, ending = np.zeros(1, np.intp), np.zeros(2, np.int32)
    try:
        _step("search_start", search, table.rows, table.bounds, len(table.final_costs), table.start)
        for block in filter(len, log_likelihoods):
            if block.ndim != 2 or block.shape[1] < pdfs:
                raise InputError(f"log-likelihoods must have shape (frames, {pdfs}), but have {block.shape}")
            by_pdf = block.T
            if by_pdf.dtype != np.float32 or by_pdf.strides[1] != by_pdf.itemsize:
                by_pdf = np.ascontiguousarray(by_pdf, np.float32)
            layout = by_pdf.strides[0] // by_pdf.itemsize, len(block)
            _step("search_advance", search, by_pdf, *layout, pdf_of, extra, acoustic_scale, beam, max_active)
        kernels.call("search_path", search, table.final_costs, ending, None)
        arcs = np.empty(ending[1], np.int32)
        kernels.call("search_path", search, table.final_costs, ending, arcs)
    finally:
        kernels.call("search_end", search)
    return (arcs, int(ending[0])) if ending[0] >= 0 else None


def _step(name: str, *arguments: object) -> None:
    if kernels.call(name, *arguments):
        raise InputError(NEGATIVE_LOOP)
