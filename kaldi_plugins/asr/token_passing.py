"""The way into the kernel of the beam search: a graph as arrays, and a search through it."""

import re
from collections.abc import Iterable
from weakref import WeakKeyDictionary

import numpy as np

from kaldi_plugins import kernels
from kaldi_plugins.arrays import Floats, Ints
from kaldi_plugins.asr.fst import Fst
from kaldi_plugins.errors import InputError

NEGATIVE_LOOP = "the graph has a loop of negative cost that takes no frame; raise --word-penalty"

# The arrays are made from the graph's text, which takes some hundred bytes an arc.
_MOST_STATES = 1 << 19
_FINAL_LINE = re.compile(r"\n(\d+) (\S+)(?=\n)")


class ArcTable:
    """A graph's arcs by source, those that take a frame first. Costs keep the six digits of its text."""

    def __init__(self, graph: Fst) -> None:
        # A final cost is read as an arc without a target.
        text = _FINAL_LINE.sub(
            r"\n\1 -1 0 0 \2", "\n" + graph.to_str(show_weight_one=True, fst_field_separator=" ")
        )
        lines = np.fromstring(text.replace("BadNumber", "inf"), sep=" ").reshape(-1, 5)
        finals, arcs = lines[lines[:, 1] < 0], lines[lines[:, 1] >= 0]
        self.start, self.final_costs = graph.start, np.full(graph.num_states, np.inf, np.float32)
        self.final_costs[finals[:, 0].astype(int)] = finals[:, 4]
        groups = 2 * arcs[:, 0].astype(int) + (arcs[:, 2] == 0)
        arcs = arcs[groups.argsort(kind="stable")]
        self.bounds = np.bincount(groups + 1, minlength=2 * graph.num_states + 1).cumsum(dtype=np.int32)
        self.rows, self.olabels = arcs[:, 1:4].astype(np.int32, order="C"), arcs[:, 3].astype(np.int32)
        self.ilabels, self.costs = self.rows[:, 1], self.rows[:, 2].view(np.float32)
        self.costs[:] = arcs[:, 4]
        self.highest_label = int(self.ilabels.view(np.uint32).max(initial=0))


_tables: "WeakKeyDictionary[Fst, ArcTable]" = WeakKeyDictionary()


def table_of(graph: Fst) -> ArcTable | None:
    """It is kept as long as the graph, which must not change. None for a graph that is empty or huge."""
    if graph not in _tables and graph.start >= 0 and graph.num_states <= _MOST_STATES:
        is_numeric = graph.input_symbols is None and graph.output_symbols is None
        if is_numeric:
            _tables[graph] = ArcTable(graph)
    return _tables.get(graph)


def pass_tokens(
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
