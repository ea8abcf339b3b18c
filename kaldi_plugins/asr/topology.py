"""HMM topologies, and Kaldi's ``topo`` file."""

import re
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.text import parse_float, read_lines, write_lines

_ID = "[0-9]{1,6}"
_ARC = rf"<Transition> ({_ID}) (\S+) "
_STATE = rf"<State> (?P<index>{_ID}) <PdfClass> (?P<pdf_class>{_ID}) (?P<arcs>(?:{_ARC})+)</State> "
_ENTRY = (
    rf"<TopologyEntry> <ForPhones> (?P<phones>(?:{_ID} )+)</ForPhones> "
    rf"(?P<states>(?:{_STATE})+)<State> {_ID} </State> </TopologyEntry> "
)


class HmmState(NamedTuple):
    pdf_class: int
    transitions: tuple[tuple[int, float], ...]
    """Each next state with its probability. The state after the last is the exit."""


Hmm: TypeAlias = tuple[HmmState, ...]
"""The emitting states of one phone."""
Topology: TypeAlias = dict[int, Hmm]
"""By phone id."""
Ties: TypeAlias = dict[tuple[int, int], tuple[int, int]]
"""From a phone and pdf-class to those whose pdf it shares."""


def left_to_right(num_states: int) -> Hmm:
    return tuple(HmmState(state, ((state, 0.75), (state + 1, 0.25))) for state in range(num_states))


def silence_hmm(num_states: int) -> Hmm:
    """Kaldi's: the states between the first and the last can follow each other in any order."""
    if num_states < 3:
        return left_to_right(num_states)
    last = num_states - 1
    first = HmmState(0, tuple((target, 1 / last) for target in range(last)))
    onward = tuple((target, 1 / last) for target in range(1, num_states))
    return first, *(HmmState(state, onward) for state in range(1, last)), left_to_right(num_states)[last]


def htk_silence_hmm() -> Hmm:
    """Three states, of which the middle one may be skipped and the last may lead back to the first."""
    return (
        HmmState(0, ((0, 0.5), (1, 0.3), (2, 0.2))),
        HmmState(1, ((1, 0.75), (2, 0.25))),
        HmmState(2, ((0, 0.2), (2, 0.5), (3, 0.3))),
    )


def phones_by_hmm(topology: Topology) -> dict[Hmm, list[int]]:
    groups: dict[Hmm, list[int]] = {}
    for phone in sorted(topology):
        groups.setdefault(topology[phone], []).append(phone)
    return groups


def require_closed(hmm: Hmm) -> Hmm:
    targets = [target for state in hmm for target, _ in state.transitions]
    if not targets or min(targets) < 0 or max(targets) != len(hmm):
        raise InputError("an HMM of its topology has no exit, or a transition to a state that it lacks")
    if any(len(dict(state.transitions)) < len(state.transitions) for state in hmm):
        raise InputError("an HMM of its topology has the same transition twice")
    return hmm


def write_topology(name: FileName, topology: Topology) -> None:
    def entry(hmm: Hmm, phones: list[int]) -> Iterator[str]:
        yield from ("<TopologyEntry>", "<ForPhones>", " ".join(map(str, phones)), "</ForPhones>")
        for index, state in enumerate(hmm):
            arcs = " ".join(f"<Transition> {target} {prob:.7g}" for target, prob in state.transitions)
            yield f"<State> {index} <PdfClass> {state.pdf_class} {arcs} </State>"
        yield from (f"<State> {len(hmm)} </State>", "</TopologyEntry>")

    entries = [line for hmm, phones in phones_by_hmm(topology).items() for line in entry(hmm, phones)]
    write_lines(name, ["<Topology>", *entries, "</Topology>"])


def read_topology(name: FileName) -> Topology:
    text = "".join(f"{field} " for line in read_lines(name) for field in line.fields())
    topology: Topology = {}
    with blame(str(name)):
        if not re.fullmatch(f"<Topology> (?:{_ENTRY})+</Topology> ", text):
            raise InputError("it is not the topology of a GMM model, or is truncated or damaged")
        for entry in re.finditer(_ENTRY, text):
            hmm = tuple(_parse_state(*pair) for pair in enumerate(re.finditer(_STATE, entry["states"])))
            topology |= dict.fromkeys(map(int, entry["phones"].split()), require_closed(hmm))
    return topology


def _parse_state(index: int, match: re.Match[str]) -> HmmState:
    arcs = tuple((int(target), parse_float(prob)) for target, prob in re.findall(_ARC, match["arcs"]))
    if int(match["index"]) != index or not all(1e-30 < prob <= 1 for _, prob in arcs):
        raise InputError(
            f"state {match['index']} is out of order, or has a probability that is not in (0, 1]"
        )
    return HmmState(int(match["pdf_class"]), arcs)
