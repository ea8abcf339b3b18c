"""Base classes, the patterns that select them, and their grouping into a segmenter's classes."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.nist.labels import CHANNELS, SEXES, Label, require_one_of
from kaldi_plugins.io.resources import shipped
from kaldi_plugins.io.text import Line, read_lines, split_fields

BACKGROUNDS = ("-", "music", "noise", "music+noise")
SILENCE = "silence"
"""The class of long pauses, which are found by their energy and need no model."""
SPEECH = "speech"
"""The class and kind of all speech, when there is no model to say more."""
SPEECH_KINDS = ("wideband", "telephone")
KINDS = (*SPEECH_KINDS, "music", "noise", SILENCE)


class BaseClass(NamedTuple):
    """A label's condition. As in the thesis, speech in the background counts as noise."""

    sex: str
    channel: str
    background: str

    @classmethod
    def of(cls, label: Label) -> "BaseClass":
        sounds = {"music" if sound == "music" else "noise" for sound in label.background}
        return cls(label.sex, label.channel, "+".join(sorted(sounds)) or "-")

    @property
    def kind(self) -> str:
        """One of KINDS."""
        if self.sex != "-":
            return "telephone" if self.channel == "telephone" else "wideband"
        return SILENCE if self.background == "-" else self.background.partition("+")[0]

    def __str__(self) -> str:
        return " ".join(self)


BASE_CLASSES = tuple(itertools.starmap(BaseClass, itertools.product(SEXES, CHANNELS, BACKGROUNDS)))


@dataclass(frozen=True)
class Pattern:
    """A set of base classes, written as three fields that are each ``*`` or a comma list of values."""

    text: str
    members: frozenset[BaseClass]

    @classmethod
    def parse(cls, text: str) -> "Pattern":
        fields = split_fields(text)
        if len(fields) != 3:
            raise InputError(f"expected a pattern of 'sex channel background', not '{text}'")
        choices = []
        for name, field, allowed in zip(
            BaseClass._fields, fields, (SEXES, CHANNELS, BACKGROUNDS), strict=True
        ):
            choices.append(allowed if field == "*" else field.split(","))
            require_one_of(name, choices[-1], allowed)
        return cls(" ".join(fields), frozenset(itertools.starmap(BaseClass, itertools.product(*choices))))


@dataclass(frozen=True)
class Partition:
    """The class of every base class, and a description of how they were chosen."""

    class_of: Mapping[BaseClass, str]
    description: str


def load_questions(name: str) -> list[Pattern]:
    """A set that ships with the package, or a file, with a pattern on each line."""
    questions = []
    for line in _pattern_lines(name, "questions"):
        with blame(line.place):
            questions.append(Pattern.parse(line.text))
    return questions


def load_partition(name: str) -> Partition:
    """Likewise, with a class name before each pattern. The first line that matches decides."""
    class_of: dict[BaseClass, str] = {}
    description = []
    for line in _pattern_lines(name, "classes"):
        title, *rest = line.fields(1)
        with blame(line.place):
            pattern = Pattern.parse("".join(rest))
            if title == SILENCE or set(title) & set("+,"):
                raise InputError(f"a class cannot be called '{SILENCE}', nor have '+' or ',' in its name")
        class_of = dict.fromkeys(pattern.members, title) | class_of
        description.append(f"{title}: {pattern.text}")
    for base in BASE_CLASSES:
        if base not in class_of:
            raise InputError(f"{name}: no class takes '{base}'; a last line 'NAME * * *' would take the rest")
    return Partition(class_of, "\n".join(description))


def _pattern_lines(name: str, ending: str) -> list[Line]:
    sets = {path.stem: path for path in shipped("conf", "segmenter").glob(f"*.{ending}")}
    file = sets.get(name, name)
    lines = [Line(line.place, text) for line in read_lines(file) if (text := line.text.partition("#")[0])]
    if not lines:
        raise InputError(f"{name} holds no patterns")
    return lines
