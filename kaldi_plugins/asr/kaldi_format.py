"""Acoustic models in Kaldi's own binary form: ``final.mdl`` and ``tree``."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.asr.model import AcousticModel
from kaldi_plugins.asr.topology import Hmm, HmmState, Topology, phones_by_hmm, require_closed
from kaldi_plugins.asr.transitions import TiedState, TransitionModel
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.kaldi.binary import (
    MARKER,
    array_bytes,
    expect_token,
    float_bytes,
    int_bytes,
    packed_int_bytes,
    read_array,
    read_float,
    read_int,
    read_packed_ints,
    read_token,
    token_bytes,
)
from kaldi_plugins.io.streams import FileName, open_input, open_output
from kaldi_plugins.stats.gmm import DiagGmm

_START = MARKER + token_bytes("<TransitionModel>")
_LOWEST_LOG_PROB, _HIGHEST_LOG_PROB = -80, 1e-3  # float32 holds no less; rounding may give a little over 0
_GMM_FIELDS = ("<WEIGHTS>", "<MEANS_INVVARS>", "<INV_VARS>")
_OTHER_MODELS = {"<Nnet3>": "an nnet3 network", "<Nnet>": "an nnet2 network", "<SGMM>": "an SGMM"}
_PHONE_KEY, _PDF_CLASS_KEY = 0, -1
_LARGEST_COEFFICIENT = 1e30


def read_model(name: FileName) -> AcousticModel:
    """A GMM/HMM ``final.mdl``, monophone or triphone, from Kaldi or the embedded trainer."""
    with open_input(name) as stream, blame(str(name)):
        return parse_model(stream)


def read_transitions(name: FileName) -> TransitionModel:
    """The transition model that any ``final.mdl`` starts with: GMM, SGMM, nnet2, nnet3 or chain."""
    with open_input(name) as stream, blame(str(name)):
        transitions = _read_transitions(stream)
        while not stream.seekable() and stream.read(1 << 20):  # a command must be able to finish
            pass
    return transitions


def is_nnet3(name: FileName) -> bool:
    with open_input(name) as stream, blame(str(name)):
        _read_transitions(stream)
        return read_token(stream) == "<Nnet3>"


def write_model(name: FileName, model: AcousticModel) -> None:
    with open_output(name) as stream:
        stream.write(model_bytes(model))


def write_tree(name: FileName, transitions: TransitionModel) -> None:
    """The tree of a monophone model: a table by phone, of tables by pdf-class."""

    def table(key: int, entries: dict[int, bytes]) -> bytes:
        size = max(entries) + 1
        body = b"".join(entries.get(index, token_bytes("NULL")) for index in range(size))
        return token_bytes("TE") + int_bytes(key) + struct.pack("<bI", -4, size) + b"( " + body + b") "

    leaves: dict[int, dict[int, bytes]] = {}
    for phone, state, pdf in transitions.states:
        pdf_class = transitions.topology[phone][state].pdf_class
        leaves.setdefault(phone, {})[pdf_class] = token_bytes("CE") + int_bytes(pdf)
    root = table(_PHONE_KEY, {phone: table(_PDF_CLASS_KEY, classes) for phone, classes in leaves.items()})
    with open_output(name) as stream:
        stream.write(MARKER + token_bytes("ContextDependency") + int_bytes(1, 0) + token_bytes("ToPdf"))
        stream.write(root + token_bytes("EndContextDependency"))


def parse_model(stream: BinaryIO) -> AcousticModel:
    transitions = _read_transitions(stream)
    if (token := read_token(stream)) != "<DIMENSION>" or transitions.loop_pdfs:
        kind = "a chain model" if transitions.loop_pdfs else _OTHER_MODELS.get(token, "of an unknown kind")
        raise InputError(f"it is not a GMM model, but {kind}; decode with Kaldi")
    dim = read_int(stream)
    expect_token(stream, "<NUMPDFS>")
    if read_int(stream) != transitions.num_pdfs:
        raise InputError("its transitions and its GMMs disagree on the number of pdfs")
    return AcousticModel(transitions, [_read_gmm(stream, dim) for _ in range(transitions.num_pdfs)])


def model_bytes(model: AcousticModel) -> bytes:
    transitions = model.transitions
    parts = [_START, *_topology_bytes(transitions.topology)]
    parts += token_bytes("<Triples>"), int_bytes(len(transitions.states), *np.ravel(transitions.states))
    parts += token_bytes("</Triples>", "<LogProbs>"), array_bytes(transitions.log_probs)
    parts += token_bytes("</LogProbs>", "</TransitionModel>", "<DIMENSION>"), int_bytes(model.dim)
    parts += token_bytes("<NUMPDFS>"), int_bytes(len(model.gmms))
    for gmm in model.gmms:
        parts += token_bytes("<DiagGMM>", "<GCONSTS>"), array_bytes(gmm.projection[:, 0])
        for token, field in zip(_GMM_FIELDS, _to_fields(gmm), strict=True):
            parts += token_bytes(token), array_bytes(field)
        parts.append(token_bytes("</DiagGMM>"))
    return b"".join(parts)


def as_stored(model: AcousticModel) -> AcousticModel:
    """The model as it would be read back from a file."""
    return replace(model, gmms=[_from_fields(*_to_fields(gmm)) for gmm in model.gmms])


def _to_fields(gmm: DiagGmm) -> list[Floats]:
    return [field.astype(np.float32) for field in (gmm.weights, gmm.means / gmm.variances, 1 / gmm.variances)]


def _from_fields(weights: Floats, scaled_means: Floats, precisions: Floats) -> DiagGmm:
    variances = 1 / precisions.astype(np.float64)
    return DiagGmm(np.maximum(weights.astype(np.float64), 1e-30), scaled_means * variances, variances)


def _topology_bytes(topology: Topology) -> Iterator[bytes]:
    groups = phones_by_hmm(topology)
    entry_of_phone = np.full(max(topology) + 1, -1)
    for entry, phones in enumerate(groups.values()):
        entry_of_phone[phones] = entry
    yield token_bytes("<Topology>") + packed_int_bytes(np.array(sorted(topology)))
    yield packed_int_bytes(entry_of_phone) + int_bytes(len(groups))
    for hmm in groups:
        yield int_bytes(len(hmm) + 1)
        for state in (*hmm, HmmState(-1, ())):
            yield int_bytes(state.pdf_class, len(state.transitions))
            yield from (int_bytes(target) + float_bytes(prob) for target, prob in state.transitions)
    yield token_bytes("</Topology>")


def _read_transitions(stream: BinaryIO) -> TransitionModel:
    start = stream.read(len(_START))
    if start.startswith(b"<TransitionModel>"):
        raise InputError(
            "it is a model in text form; convert it with Kaldi's gmm-copy or nnet3-am-copy, --binary=true"
        )
    if start != _START:
        raise InputError("it is not an acoustic model in Kaldi's format")
    topology, is_chain = _read_topology(stream)
    name = "Tuples" if is_chain else "Triples"
    expect_token(stream, f"<{name}>")
    rows = [[read_int(stream) for _ in range(3 + is_chain)] for _ in range(read_int(stream))]
    expect_token(stream, f"</{name}>")
    if not rows or not all(
        0 <= state < len(topology.get(phone, ())) and min(pdfs) >= 0 for phone, state, *pdfs in rows
    ):
        raise InputError("its transition model names states that its topology lacks")
    if len({(phone, state) for phone, state, *_ in rows}) < sum(map(len, topology.values())):
        raise InputError("its transition model lacks states that its topology has")
    states = tuple(TiedState(*row[:3]) for row in rows)
    loop_pdfs = tuple(row[3] for row in rows) if is_chain else None
    transitions = TransitionModel(topology, states, _read_field(stream, "<LogProbs>"), loop_pdfs)
    if transitions.log_probs.shape != transitions.pdf_of.shape:
        raise InputError("its transition probabilities do not fit its topology")
    if not ((transitions.log_probs > _LOWEST_LOG_PROB) & (transitions.log_probs < _HIGHEST_LOG_PROB)).all():
        raise InputError("its transition probabilities are not all between 0 and 1")
    expect_token(stream, "</LogProbs>")
    expect_token(stream, "</TransitionModel>")
    return transitions


def _read_topology(stream: BinaryIO) -> tuple[Topology, bool]:
    """And whether it is a chain model's, in which a state's self-loop has a pdf of its own."""
    expect_token(stream, "<Topology>")
    phones, entry_of_phone = read_packed_ints(stream).tolist(), dict(enumerate(read_packed_ints(stream)))
    if is_chain := (count := read_int(stream)) == -1:
        count = read_int(stream)
    hmms = {entry: _read_hmm(stream, is_chain) for entry in range(count)}
    expect_token(stream, "</Topology>")
    if not all(entry_of_phone.get(phone) in hmms for phone in phones):
        raise InputError("its topology leaves a phone without an HMM")
    return {phone: hmms[entry_of_phone[phone]] for phone in phones}, is_chain


def _read_hmm(stream: BinaryIO, is_chain: bool) -> Hmm:
    states = []
    for _ in range(read_int(stream)):
        pdf_class, *_, count = (read_int(stream) for _ in range(2 + is_chain))
        states.append(
            HmmState(pdf_class, tuple((read_int(stream), read_float(stream)) for _ in range(count)))
        )
    return require_closed(tuple(states[:-1]))


def _read_gmm(stream: BinaryIO, dim: int) -> DiagGmm:
    expect_token(stream, "<DiagGMM>")
    _read_field(stream, "<GCONSTS>")  # they follow from the rest
    weights, scaled_means, precisions = (_read_field(stream, token) for token in _GMM_FIELDS)
    expect_token(stream, "</DiagGMM>")
    fits = weights.ndim == 1 and scaled_means.shape == precisions.shape == (len(weights), dim)
    if not fits or not precisions.size or precisions.min() <= 0 or weights.min() < 0:
        raise InputError("one of its GMMs is damaged")
    gmm = _from_fields(weights, scaled_means, precisions)
    with np.errstate(over="ignore"):
        if abs(gmm.projection).max() > _LARGEST_COEFFICIENT:
            raise InputError("one of its GMMs is damaged: its scores would overflow")
    return gmm


def _read_field(stream: BinaryIO, token: str) -> Floats:
    expect_token(stream, token)
    array = read_array(stream)
    if not np.isfinite(array).all():
        raise InputError(f"its {token} has NaN or infinity")
    return array
