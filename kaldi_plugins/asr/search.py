"""Viterbi beam search, by Kaldi's FasterDecoder or by the kernel that prunes as it does."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import kaldi_decoder
import kaldifst
import numpy as np

from kaldi_plugins import kernels
from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.asr.fst import Fst
from kaldi_plugins.asr.token_passing import ArcTable, pass_tokens, table_of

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
    if kernels.variant() and (table := table_of(graph)):
        ending = pass_tokens(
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
