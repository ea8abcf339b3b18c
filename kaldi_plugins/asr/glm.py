"""NIST's global mapping files: rules that rewrite a reference and a CTM before scoring, as csrfilt.sh -dh."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from kaldi_plugins.asr.nist_markup import fold_case, upper_case
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.nist.ctm import CtmAlternatives, CtmEntry, CtmWord
from kaldi_plugins.io.nist.timed import StmSegment
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.text import read_lines, split_fields

_SECTION = re.compile(r';;\s+INPUT_DEPENDENT_APPLICATION\s*=\s*"([^"]*)"')
_SETTING = re.compile(r"""(copy_no_hit|case_sensitive)\W*['"](.)""", re.IGNORECASE)
_CONTEXT = re.compile(r"/\s*(\[[^]/]*\]|[^][/_]*?)\s*_+([^/]*)$")
_INNER_HYPHEN = re.compile(r"(?<=[^( ])-(?=[^) ])")
_WORD = re.compile(r"[^ {/}]+")


class _Rule(NamedTuple):
    number: int
    result: str
    before: str
    after: str


class Glm:
    """The rules for one side. The first that fits at a place in the text is applied, and only once."""

    def __init__(self, name: FileName, *sides: str) -> None:
        """``sides`` are the names by which a section of the file may choose this side."""
        settings, rules = {"copy_no_hit": True, "case_sensitive": True}, []
        lines, applies = list(read_lines(name)), True
        comment = lines[0].fields()[0] if lines and not re.match(r"\w|\*|\[", lines[0].text) else ";;"
        for place, line in lines:
            with blame(place):
                if section := _SECTION.match(line):
                    applies = _is_for(section[1], sides)
                if not (text := line.partition(comment)[0].strip()) or not applies:
                    continue
                if not text.startswith("*") or "=>" in text:
                    rules.append(_parse_rule(text))
                elif setting := _SETTING.search(text):
                    settings[setting[1].lower()] = setting[2] in "TtYy"
        self._copies, self._fold = settings["copy_no_hit"], str if settings["case_sensitive"] else fold_case
        self._rules: dict[str, list[_Rule]] = defaultdict(list)
        self._lengths: dict[str, set[int]] = defaultdict(set)
        for number, (source, result, *contexts) in enumerate(rules):
            self._rules[self._fold(source)].append(_Rule(number, result, *map(self._fold, contexts)))
            self._lengths[self._fold(source[0])].add(len(source))

    def __call__(self, text: str) -> str:
        """In capitals, cut at hyphens, and with parentheses around each of the words that they held."""
        text = upper_case(text).replace("(", "( ").replace(")", " )")
        text = _INNER_HYPHEN.sub(" ", self._rewrite(f" {text} "))
        return re.sub(r"\( ([^()]*) \)", lambda held: _WORD.sub(_optional, held[1]), text)

    def _rewrite(self, text: str) -> str:
        key, parts, at = self._fold(text), [], 0
        while at < len(text):
            fitting = [
                (rule, size)
                for size in self._lengths.get(key[at], ())
                if at + size <= len(key)
                for rule in self._rules.get(key[at : at + size], ())
                if key.endswith(rule.before, 0, at) and key.startswith(rule.after, at + size)
            ]
            rule, size = min(fitting, default=(None, 1))
            parts.append(rule.result if rule else text[at] * self._copies)
            at += size
        return "".join(parts)


def apply_glm(
    name: FileName, references: Iterable[StmSegment], words: Iterable[CtmEntry]
) -> tuple[list[StmSegment], list[CtmEntry]]:
    """A rule of several words can only fit in the reference, since each line of a CTM stands alone."""
    of_reference, of_word = Glm(name, "stm", "ref"), cache(Glm(name, "ctm", "hyp"))

    def choices(word: CtmWord) -> list[list[CtmWord]]:
        text = of_word(word.word)
        parts = re.sub("[{}]", " ", text).split("/") if "/" not in word.word else [text]
        return [_sharing_time(word, split_fields(part)) for part in parts]

    def rewritten(entry: CtmEntry) -> Iterable[CtmEntry]:
        if isinstance(entry, CtmAlternatives):  # they do not nest, so each word keeps its first
            return [
                replace(entry, choices=[[w for old in run for w in choices(old)[0]] for run in entry.choices])
            ]
        runs = choices(entry)
        return runs[0] if len(runs) == 1 else [CtmAlternatives(entry.recording, entry.channel, runs)]

    return (
        [
            each
            if each.is_ignored
            else replace(each, words=tuple(split_fields(of_reference(" ".join(each.words)))))
            for each in references
        ],
        [new for entry in words for new in rewritten(entry)],
    )


def _parse_rule(text: str) -> tuple[str, str, str, str]:
    """``source => result``, and perhaps ``/ before __ after``."""
    source, arrow, rest = text.partition("=>")
    context = _CONTEXT.search(rest)
    parts = (source, rest[: context.start()], *context.groups()) if context else (source, rest, "", "")
    source, result, before, after = (re.sub(r'^\[(.*)\]$|^"(.*)"$', r"\1\2", p.strip(" \t")) for p in parts)
    if not arrow or not source:
        raise InputError(f"'{text[:40]}' is no rule of a GLM; expected 'A => B' or 'A => B / C __ D'")
    return source, result, before, after


def _is_for(pattern: str, sides: Iterable[str]) -> bool:
    try:
        return any(re.search(pattern, side, re.IGNORECASE) for side in sides)
    except re.error:
        raise InputError(f"'{pattern}' is no regular expression") from None


def _optional(word: re.Match[str]) -> str:
    return word[0] if word[0] == "@" else f"({word[0]})"


def _sharing_time(line: CtmWord, words: list[str]) -> list[CtmWord]:
    share = line.duration / max(len(words), 1)
    return [
        replace(line, start=round(line.start + at * share, 3), duration=round(share, 3), word=word)
        for at, word in enumerate(words)
    ]
