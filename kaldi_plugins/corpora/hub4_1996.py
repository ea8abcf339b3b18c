"""HUB-4 1996 (LDC97S44 and LDC97T22): transcripts with the fidelity and background of each segment."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from kaldi_plugins.corpora.hub4_text import Element, read_elements, spoken_words
from kaldi_plugins.corpora.shows import Turn
from kaldi_plugins.errors import blame
from kaldi_plugins.io.nist.labels import Label, require_one_of
from kaldi_plugins.io.text import read_lines

# The corpus does not mark bandwidth; low fidelity is the nearest that it has to a telephone.
_CHANNELS = {"high": "clear", "medium": "distorted", "low": "telephone"}
_SOUNDS = {"music": "music", "other": "noise", "speech": "speech"}
_SEXES = {"m": "M", "male": "M", "f": "F", "female": "F"}
_log = logging.getLogger(__name__)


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
    speech, transcribed = [], []
    backgrounds: list[tuple[float, frozenset[str]]] = [(0.0, frozenset())]
    section: tuple[float, float] | None = None
    segments: list[list[Element]] = []
    is_open = False
    for element in read_elements(path):
        if element.tag == "section":
            section = element.time("s_time", "starttime"), element.time("e_time", "endtime")
        elif element.tag == "segment":
            segments.append([])
            speech.append(_speech_of(element, sexes))
            transcribed.append(section or speech[-1][:2])
        elif element.tag == "background":
            backgrounds.append((element.time("time"), _switched(backgrounds[-1][1], element)))
        if element.tag in ("segment", "/segment", "section", "/section"):
            is_open = element.tag == "segment"
        if is_open:
            segments[-1].append(element)
        elif spoken_words(element.text):
            _log.warning("%s: these words are in no <Segment>, and are left out", element.place)
    transcribed = sorted(set(transcribed))
    turns = [turn for segment, *contents in segments for turn in _turns(segment, contents)]
    return Episode(turns, list(_labels(speech, backgrounds, transcribed)), transcribed)


def _turns(segment: Element, contents: Sequence[Element]) -> Iterator[Turn]:
    """A ``<Sync>`` only cuts where both parts have some length, so that no word is left without a time."""
    start, end = segment.time("s_time"), segment.time("e_time")
    if not 0 <= start < end:
        _log.warning("%s: the segment covers no time, and is left out with its words", segment.place)
        return
    speaker = "_".join(segment.attributes.get("speaker", "").split()) or "unknown"
    words: list[str] = []
    for element in contents:
        words += spoken_words(element.text)
        if element.tag != "sync":
            continue
        if start < (time := element.time("time")) < end:
            yield Turn(start, time, speaker, words)
            start, words = time, []
        elif time not in (start, end):
            _log.warning(
                "%s: this <Sync> is not from %g to %g s, and is passed over", element.place, start, end
            )
    yield Turn(start, end, speaker, words)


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
