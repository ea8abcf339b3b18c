"""HUB-4 1995 (LDC96S31), the Marketplace shows, and the thesis's labels for them."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path

from kaldi_plugins.corpora.hub4_text import Element, read_elements, spoken_words
from kaldi_plugins.corpora.shows import Turn
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.nist.labels import Label, require_one_of, require_stretch
from kaldi_plugins.io.text import Line, parse_float, read_lines
from kaldi_plugins.options import is_number

_TIMED_TURN = re.compile(r"""(\S+?)\s*\(bt=["']?([^\s"']+)["']?\s+et=["']?([^\s"')]+)["']?\):(.*)""")
_CHANNELS = {"-": "clear", "T": "telephone", "O": "distorted"}
_SOUNDS = {"M": "music", "O": "noise", "S": "speech"}
_log = logging.getLogger(__name__)


def read_transcript(path: Path, duration: float) -> tuple[list[Turn], list[tuple[float, float]]]:
    """The turns, and the stretches that are transcribed.

    Neighbouring turns without times, as in training, become one that lasts from the time before to the next.
    """
    turns: list[Turn] = []
    stories = []
    untimed: list[str] = []
    time, place = 0.0, ""

    def advance(start: float, end: float) -> None:
        nonlocal time
        if untimed and time < start:
            turns.append(Turn(time, start, "unknown", untimed.copy()))
        elif untimed and turns and turns[-1].end == time:
            _log.warning("%s: no time is left for these words, so they join the turn before", place)
            turns[-1] = turns[-1]._replace(words=[*turns[-1].words, *untimed])
        elif untimed:
            _log.warning("%s: no time is left for these words, so they are left out", place)
        untimed.clear()
        time = end

    for element in read_elements(path):
        if element.tag == "story":
            stories.append((element.time("bt"), element.time("et")))
            with blame(element.place):
                require_stretch(*stories[-1])
            advance(stories[-1][0], stories[-1][0])
        elif element.tag == "/story" and stories:
            advance(stories[-1][1], stories[-1][1])
        elif turn := _timed_turn(element):
            advance(turn.start, turn.end)
            turns.append(turn)
        else:
            place = place if untimed else element.place
            untimed += spoken_words(re.sub(r"^\S+:(\s|$)", "", element.text))
    advance(duration, duration)
    return turns, stories + [(turn.start, turn.end) for turn in turns]


def read_thesis_labels(path: Path) -> tuple[list[Turn], list[Label]]:
    """Lines of ``start end speaker sex channel background text``, whose text may run on over more lines."""
    turns: list[Turn] = []
    labels = []
    for line in _joined(path):
        with blame(line.place):
            fields = line.fields(6)
            if len(fields) < 6:
                raise InputError("expected 'start end speaker sex channel background text'")
            first, last, speaker, sex, channel, background, *text = fields
            start, end = parse_float(first), parse_float(last)
            require_stretch(start, end)
            if turns and start < turns[-1].end:
                raise InputError(f"it starts at {first} s, and so overlaps the line before")
            require_one_of("sex", [sex], ("M", "F", "G", "-"))
            require_one_of("channel", [channel], tuple(_CHANNELS))
            require_one_of("background", background, (*_SOUNDS, "-"))
        turns.append(Turn(start, end, "nobody" if speaker == "-" else speaker, spoken_words("".join(text))))
        if sex != "G":  # the sex could not be told
            sounds = tuple(sound for letter, sound in _SOUNDS.items() if letter in background)
            labels.append(Label(start, end, sex, _CHANNELS[channel], sounds))
    return turns, labels


def _timed_turn(element: Element) -> Turn | None:
    if not (match := _TIMED_TURN.fullmatch(element.text)):
        return None
    with blame(element.place):
        start, end = parse_float(match[2]), parse_float(match[3])
        require_stretch(start, end)
    return Turn(start, end, match[1], spoken_words(match[4]))


def _joined(path: Path) -> Iterator[Line]:
    record = None
    for line in read_lines(path):
        if record and not is_number(line.fields()[0].replace(",", ".")):
            record = record._replace(text=f"{record.text} {line.text}")
            continue
        if record:
            yield record
        record = line
    if record:
        yield record
