"""HUB-4 1996 (LDC97S44 and LDC97T22): transcripts with the fidelity and background of each segment."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from kaldi_plugins.corpora.hub4_text import Element, read_elements, spoken_words
from kaldi_plugins.corpora.shows import Turn
from kaldi_plugins.errors import blame
from kaldi_plugins.io.labels import Label, require_one_of
from kaldi_plugins.io.text import read_lines

# The corpus does not mark bandwidth; low fidelity is the nearest that it has to a telephone.
_CHANNELS = {"high": "clear", "medium": "distorted", "low": "telephone"}
_SOUNDS = {"music": "music", "other": "noise", "speech": "speech"}
_SEXES = {"m": "M", "male": "M", "f": "F", "female": "F"}


class _Speech(NamedTuple):
    start: float
    end: float
    sex: str | None
    channel: str


class Episode(NamedTuple):
    turns: list[Turn]
    labels: list[Label]
    transcribed: list[tuple[float, float]]


def read_speakers(path: Path) -> dict[str, str]:
    """The sex of each speaker, by name in lower case: from ``<Speaker Name= Sex=>`` or ``NAME SEX`` lines."""
    tags = [element.attributes for element in read_elements(path) if element.tag == "speaker"]
    pairs = [(tag.get("name", ""), tag.get("sex", "")) for tag in tags] or [
        (line.fields()[0], field) for line in read_lines(path) for field in line.fields()[1:2]
    ]
    return {name.lower(): _SEXES[sex.lower()] for name, sex in pairs if sex.lower() in _SEXES}


def read_episode(path: Path, sexes: Mapping[str, str]) -> Episode:
    """Segments are cut at their ``<Sync>`` times. Sections without segments are not transcribed."""
    turns, speech, transcribed = [], [], []
    backgrounds: list[tuple[float, frozenset[str]]] = [(0.0, frozenset())]
    section: tuple[float, float] | None = None
    segment: Element | None = None
    words: list[str] = []
    time = 0.0
    for element in read_elements(path):
        if element.tag == "section":
            section = element.time("s_time"), element.time("e_time")
        elif element.tag == "segment":
            segment, time, words = element, element.time("s_time"), []
            speech.append(_speech_of(element, sexes))
            transcribed.append(section or speech[-1][:2])
        elif element.tag == "background":
            backgrounds.append((element.time("time"), _switched(backgrounds[-1][1], element)))
        elif segment and element.tag in ("sync", "/segment"):
            end = element.time("time") if element.tag == "sync" else segment.time("e_time")
            if end > time:
                speaker = "_".join(segment.attributes.get("speaker", "").split()) or "unknown"
                turns.append(Turn(time, end, speaker, words))
                time, words = end, []
            if element.tag == "/segment":
                segment = None
        elif segment:
            words += spoken_words(element.text)
    transcribed = sorted(set(transcribed))
    return Episode(turns, list(_labels(speech, backgrounds, transcribed)), transcribed)


def _speech_of(segment: Element, sexes: Mapping[str, str]) -> _Speech:
    fidelity = segment.attributes.get("fidelity", "high").lower()
    with blame(segment.place):
        require_one_of("fidelity", [fidelity], tuple(_CHANNELS))
    sex = sexes.get(segment.attributes.get("speaker", "").lower())
    return _Speech(segment.time("s_time"), segment.time("e_time"), sex, _CHANNELS[fidelity])


def _switched(sounds: frozenset[str], background: Element) -> frozenset[str]:
    kind, level = (background.attributes.get(name, "").lower() for name in ("type", "level"))
    with blame(background.place):
        require_one_of("background type", [kind], tuple(_SOUNDS))
        require_one_of("background level", [level], ("high", "low", "off"))
    return sounds - {_SOUNDS[kind]} if level == "off" else sounds | {_SOUNDS[kind]}


def _labels(
    speech: Sequence[_Speech],
    backgrounds: Sequence[tuple[float, frozenset[str]]],
    transcribed: Sequence[tuple[float, float]],
) -> Iterator[Label]:
    """A label for each stretch between two changes, unless voices overlap or the speaker's sex is unknown."""
    changes = {time for stretch in [*(each[:2] for each in speech), *transcribed] for time in stretch}
    for start, end in pairwise(sorted(changes | {time for time, _ in backgrounds})):
        voices = [each for each in speech if each.start <= start < each.end]
        sounds = tuple(sorted(next((on for time, on in reversed(backgrounds) if time <= start), ())))
        if len(voices) == 1 and voices[0].sex:
            yield Label(start, end, voices[0].sex, voices[0].channel, sounds)
        elif not voices and any(first <= start < last for first, last in transcribed):
            yield Label(start, end, "-", "clear", sounds)
