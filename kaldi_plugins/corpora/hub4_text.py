"""The markup of HUB-4's transcripts."""

import html
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.text import parse_float, read_lines

_TAG = re.compile(r"<(/?\w+)(.*?)/?>", re.DOTALL)
_ATTRIBUTE = re.compile(r"""(\w+)\s*=\s*(?:"([^"]*)"|'([^']*)'|(\S*[^\s,]))""")
_TAG_BODY = r"""(?:=\s*"[^"\n]*"|[^<>])*"""
_COMMENT = re.compile(
    rf"""<!--.*?-->
    | <comment\b{_TAG_BODY}> (?:(?!<comment\b|</?segment\b).)*? </comment\s*>
    | <comment\s*>[^<\n]*  # without an end tag, it ends with its line
    | </?comment\b{_TAG_BODY}>
    | \{{\{{ [^{{}}<>]* \}}\}}""",
    re.IGNORECASE | re.DOTALL | re.VERBOSE,
)
# In this order. The spoken form of {written/spoken} is its second.
_MARKUP = (
    (r"\{\{.*?\}\}", " "),
    (r"\{[^{}/]*/([^{}/]*)[^{}]*\}", r" \1 "),
    (r"\{[^{}]*\}|\[[^][]*\]", " "),
    (r"\([^()]*\)-|-\([^()]*\)", "-"),
    (r"\\\d", ""),
    (r"[^\w'. -]", " "),
)


class Element(NamedTuple):
    """A tag in lower case with its attributes, or else a paragraph of text."""

    place: str
    tag: str
    attributes: dict[str, str]
    text: str = ""

    def time(self, *names: str) -> float:
        """The first of these attributes that it has."""
        with blame(self.place):
            if not (name := next(filter(self.attributes.__contains__, names), None)):
                raise InputError(f"<{self.tag}> lacks its {names[0]}")
            return parse_float(self.attributes[name])


def read_elements(path: Path) -> Iterator[Element]:
    """The tags and paragraphs of a transcript. Blank lines, tags and a timed speaker end a paragraph."""
    lines = list(read_lines(path, keep_blank=True))
    text = "\n".join(line.text for line in lines)
    # A comment leaves its lines, for the messages, but no blank one.
    text = _COMMENT.sub(lambda comment: " " + "\n " * comment[0].count("\n"), text)
    # These only mark words within a turn.
    text = re.sub(r"</?(language|sung|foreign|unclear|overlap)\b[^<>\n]*>", " ", text, flags=re.IGNORECASE)
    number = 0
    for part in re.split(rf"(<[/!\w]{_TAG_BODY}>|\n\n+|\n(?= *[^\s(]+ *\(bt=))", text):
        if part.strip():
            place = lines[number + part[: len(part) - len(part.lstrip())].count("\n")].place
            if tag := _TAG.fullmatch(part):
                attributes = {name.lower(): "".join(forms) for name, *forms in _ATTRIBUTE.findall(tag[2])}
                yield Element(place, tag[1].lower(), attributes)
            elif not part.startswith("<!"):
                yield Element(place, "", {}, " ".join(part.split()))
        number += part.count("\n")


def spoken_words(text: str) -> list[str]:
    """The words in capitals, without noises, comments, marks or punctuation."""
    text = re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), text)
    for pattern, replacement in _MARKUP:
        text = re.sub(pattern, replacement, text)
    words = (word.rstrip(".") for word in text.upper().split())
    return [word for word in words if any(map(str.isalnum, word))]
