"""Viterbi beam search, by Kaldi's FasterDecoder."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import kaldi_decoder
import kaldifst
import numpy as np

from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.asr.fst import Fst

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
