"""The language directory: words, phones, pronunciations and HMM topology, in Kaldi's files."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from kaldi_plugins.asr.lexicon import EPSILON, NON_WORDS, Lexicon, Pronunciation, read_lexicon
from kaldi_plugins.asr.topology import (
    Ties,
    Topology,
    htk_silence_hmm,
    left_to_right,
    read_topology,
    silence_hmm,
    write_topology,
)
from kaldi_plugins.errors import InputError, UnusableUtteranceError, blame
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.text import parse_float, parse_int, read_keyed_lines, read_lines, write_lines
from kaldi_plugins.options import Options, option

_SHORT_PAUSE = "SP"
_PLACES = ("nonword", "begin", "internal", "end", "singleton")
_MAX_ID = 2**30  # labels have 32 bits, and disambiguators come after the last


@dataclass(frozen=True, kw_only=True)
class LangOptions(Options):
    num_states: int = option(
        3, "States of each phone; a whole-word model is a phone with more", low=1, high=99
    )
    num_silence_states: int = option(5, "States of silence", low=1, high=99)
    by_position: bool = option(False, "Give a phone its own model at a word's start, inside, end and alone")
    silence_phone: str = option("SIL", "Name of the silence that may stand before and after every word")
    oov_word: str | None = option(None, "Word that stands for unknown ones; if new, it sounds like silence")
    short_pause: bool = option(
        False, "As in HTK: silence only at the ends, and between words one state tied to its middle one"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.short_pause and self.num_silence_states != len(htk_silence_hmm()):
            raise InputError(
                "--short-pause is tied to the middle of three states; give --num-silence-states=3"
            )


@dataclass(frozen=True, eq=False)
class Lang:
    words: dict[str, int]
    phones: dict[str, int]
    pronunciations: dict[int, list[tuple[int, ...]]]
    silence: int
    topology: Topology
    oov_word: str | None = None
    short_pause: int | None = None
    """The phone that may stand between words in place of silence."""
    probabilities: dict[tuple[int, tuple[int, ...]], float] = field(default_factory=dict)
    """Of the pronunciations that have one below 1, by word and phones."""
    open_words: frozenset[int] = frozenset()
    """Those without a fixed pronunciation: the unknown word under ``--unk-fst``."""
    boundaries: dict[int, str] = field(default_factory=dict)
    """Each phone's place in a word, from Kaldi's ``word_boundary.int``."""

    @classmethod
    def build(cls, lexicon: Lexicon, options: LangOptions) -> "Lang":
        silence, oov = options.silence_phone, options.oov_word or None
        entries = [Pronunciation(*entry) for entry in lexicon]
        if options.by_position:
            entries = [e if silence in e.phones else e._replace(phones=_marked(e.phones)) for e in entries]
        if oov and all(entry.word != oov for entry in entries):
            entries.append(Pronunciation(oov, [silence]))
        words = _number([EPSILON, *sorted({entry.word for entry in entries}), *NON_WORDS[1:]])
        phones = _number(
            [EPSILON, silence, *sorted({p for entry in entries for p in entry.phones} - {silence})]
        )
        topology = dict.fromkeys(range(2, len(phones)), left_to_right(options.num_states))
        topology[phones[silence]] = silence_hmm(options.num_silence_states)
        pause = None
        if options.short_pause:
            if _SHORT_PAUSE in phones:
                raise InputError(
                    f"the lexicon has a phone {_SHORT_PAUSE}, which --short-pause needs for itself"
                )
            pause = phones[_SHORT_PAUSE] = len(phones)
            topology |= {phones[silence]: htk_silence_hmm(), pause: left_to_right(1)}
        pronunciations, probabilities = _index(entries, words, phones)
        return cls(words, phones, pronunciations, phones[silence], topology, oov, pause, probabilities)

    @classmethod
    def load(cls, directory: Path, topology: Topology | None = None) -> "Lang":
        """Our own directory, or one from Kaldi's ``prepare_lang.sh``.

        With a model's ``topology``, also one from ``mkgraph.sh``, which may even lack the lexicon.
        """
        words, aligned = read_symbols(directory / "words.txt"), directory / "phones" / "align_lexicon.txt"
        boundaries, open_words = _read_boundaries(directory), set()
        if topology and (unknown := boundaries.keys() - topology.keys()):
            raise InputError(
                f"the word_boundary.int of {directory} has phone {min(unknown)}, which the model lacks; they "
                "were not made together"
            )
        has_lexicon = aligned.exists() or (directory / "lexicon.txt").exists()
        if topology and not (directory / "phones.txt").exists() and (boundaries or not has_lexicon):
            numbers = {str(phone): phone for phone in topology}
            return cls(words, numbers, {}, 1, topology, boundaries=boundaries)
        phones = read_symbols(directory / "phones.txt")
        silence = phones.get(_first_word(directory / "phones" / "optional_silence.txt") or "", 1)
        if topology and not has_lexicon:
            return cls(words, phones, {}, silence, topology, boundaries=boundaries)
        if aligned.exists():
            rows = [line.fields() for line in read_lines(aligned)]
            rows = [row for row in rows if row[0] != EPSILON and not row[0].startswith("#nonterm")]
            # Under --unk-fst, disambiguation symbols stand for the phone loop.
            open_words = {row[0] for row in rows if row[2:] and all(p.startswith("#") for p in row[2:])}
            lexicon = [Pronunciation(row[0], row[2:]) for row in rows if row[0] not in open_words]
            lexicon = _with_probabilities(lexicon, directory / "phones" / "lexiconp.txt")
        else:
            lexicon = read_lexicon(directory / "lexicon.txt", words)
        topology = topology or read_topology(directory / "topo")
        with blame(str(directory)):
            pronunciations, probabilities = _index(lexicon, words, phones)
            if not pronunciations:
                raise InputError("its lexicon is empty")
            used = {phone for variants in pronunciations.values() for pron in variants for phone in pron}
            pause = phones.get(_first_word(directory / "phones" / "short_pause.txt") or "")
            if missing := {silence, pause or silence, *used} - topology.keys():
                raise InputError(f"its topo has no HMM for phone {min(missing)}")
        oov = _first_word(directory / "oov.txt")
        open_ids = frozenset(words[word] for word in open_words if word in words)
        return cls(
            words, phones, pronunciations, silence, topology, oov, pause, probabilities, open_ids, boundaries
        )

    def save(self, directory: Path) -> None:
        (directory / "phones").mkdir(parents=True, exist_ok=True)
        phone_names = {index: name for name, index in self.phones.items()}
        lexicon = [
            (self.word_names[word], " ".join(map(phone_names.__getitem__, pron)), (word, pron))
            for word, variants in self.pronunciations.items()
            for pron in variants
        ]
        aligned = [f"{word} {word} {pron}" for word, pron, _ in lexicon]
        weighted = [f"{word} {self.probabilities.get(key, 1.0)} {pron}" for word, pron, key in lexicon]
        with all_or_nothing():
            for name, symbols in ("words.txt", self.words), ("phones.txt", self.phones):
                write_lines(directory / name, (f"{symbol} {index}" for symbol, index in symbols.items()))
            write_lines(directory / "phones" / "align_lexicon.txt", aligned)
            write_lines(directory / "phones" / "lexiconp.txt", weighted)
            write_lines(directory / "phones" / "optional_silence.txt", [phone_names[self.silence]])
            pause = [phone_names[self.short_pause]] if self.short_pause else []
            write_lines(directory / "phones" / "short_pause.txt", pause)
            write_lines(directory / "oov.txt", filter(None, [self.oov_word]))
            write_topology(directory / "topo", self.topology)

    @cached_property
    def word_names(self) -> dict[int, str]:
        return {index: name for name, index in self.words.items()}

    @property
    def has_word_times(self) -> bool:
        return bool(self.pronunciations or self.boundaries)

    def can_time(self, word: int) -> bool:
        is_delimited = bool(self.boundaries) and word in self.word_names
        return word in self.pronunciations or word in self.open_words or is_delimited

    def is_pause(self, phone: int) -> bool:
        return self.boundaries[phone] == "nonword" if phone in self.boundaries else phone in self.pauses

    @property
    def pauses(self) -> tuple[int, ...]:
        """The phones that may stand between words."""
        return (self.silence, self.short_pause) if self.short_pause else (self.silence,)

    @property
    def ties(self) -> Ties:
        middle = self.topology[self.silence][len(self.topology[self.silence]) // 2].pdf_class
        return {(self.short_pause, 0): (self.silence, middle)} if self.short_pause else {}

    def word_ids(self, words: Iterable[str]) -> list[int]:
        ids = []
        for word in words:
            known = word if self.words.get(word) in self.pronunciations else self.oov_word
            if known is None or self.words.get(known) not in self.pronunciations:
                raise UnusableUtteranceError(f"its word '{word}' is not in the lexicon")
            ids.append(self.words[known])
        return ids


def read_symbols(name: FileName) -> dict[str, int]:
    symbols = {}
    for symbol, line in read_keyed_lines(name):
        with blame(line.place):
            symbols[symbol] = parse_int(line.text)
            if not 0 <= symbols[symbol] <= _MAX_ID:
                raise InputError(f"an id must be from 0 to {_MAX_ID}")
    if len(set(symbols.values())) < len(symbols):
        raise InputError(f"{name}: two of its symbols have the same id")
    return symbols


def _read_boundaries(directory: Path) -> dict[int, str]:
    paths = directory / "phones" / "word_boundary.int", directory / "word_boundary.int"
    boundaries = {}
    for phone, line in read_keyed_lines(path) if (path := next(filter(Path.exists, paths), None)) else ():
        with blame(line.place):
            if line.text not in _PLACES:
                raise InputError(f"expected a phone's number and one of {', '.join(_PLACES)}")
            boundaries[parse_int(phone)] = line.text
    return boundaries


def _number(names: Iterable[str]) -> dict[str, int]:
    return {name: index for index, name in enumerate(names)}


def _first_word(path: Path) -> str | None:
    return next((line.text for line in read_lines(path)), None) if path.exists() else None


def _with_probabilities(lexicon: list[Pronunciation], path: Path) -> list[Pronunciation]:
    """From the file that ``Lang.save`` writes, if it is there."""
    probabilities = {}
    for line in read_lines(path) if path.exists() else ():
        with blame(line.place):
            if len(fields := line.fields()) < 3 or not 0 < parse_float(fields[1]) <= 1:
                raise InputError("expected a word, a probability and phones")
        probabilities[(fields[0], *fields[2:])] = float(fields[1])
    return [e._replace(probability=probabilities.get((e.word, *e.phones), 1.0)) for e in lexicon]


def _index(
    lexicon: Iterable[Pronunciation], words: dict[str, int], phones: dict[str, int]
) -> tuple[dict[int, list[tuple[int, ...]]], dict[tuple[int, tuple[int, ...]], float]]:
    """A ``Lang``'s pronunciations and probabilities. Of two lines that are alike, the likelier counts."""
    probabilities: dict[tuple[int, tuple[int, ...]], float] = {}
    for word, pron, probability in lexicon:
        ids = tuple(phones.get(phone, 0) for phone in _with_positions(pron, phones))
        if not words.get(word) or not ids or 0 in ids:
            raise InputError(f"'{word} {' '.join(pron)}' is not covered by words.txt and phones.txt")
        probabilities[words[word], ids] = max(probability, probabilities.get((words[word], ids), 0))
    pronunciations: dict[int, list[tuple[int, ...]]] = {}
    for number, ids in probabilities:
        pronunciations.setdefault(number, []).append(ids)
    return pronunciations, {key: value for key, value in probabilities.items() if value < 1}


def _with_positions(pron: Sequence[str], phones: dict[str, int]) -> Sequence[str]:
    marked = _marked(pron)
    return marked if all(phone in phones for phone in marked) else pron


def _marked(pron: Sequence[str]) -> list[str]:
    """With Kaldi's marks for the place of a phone in its word."""
    marks = "S" if len(pron) == 1 else "B" + "I" * (len(pron) - 2) + "E"
    return [f"{phone}_{mark}" for phone, mark in zip(pron, marks, strict=False)]
