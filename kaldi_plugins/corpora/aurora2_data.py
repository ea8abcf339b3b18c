"""The data directories of the noisy-digits recipe, from Aurora-2, the open corpora or synthetic speech."""

import logging
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, zip_longest
from pathlib import Path
from string import ascii_lowercase
from typing import Literal, NamedTuple

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.levels import active_level
from kaldi_plugins.augment.noise import GENERATED_DEVELOPMENT_NOISES, generate_noise
from kaldi_plugins.corpora import aurora2
from kaldi_plugins.corpora.an4_digits import NUM_FOLDS, read_digit_strings
from kaldi_plugins.corpora.aurora2 import RATE, Aurora2, SpeakerFilter, Subset, anyone
from kaldi_plugins.corpora.aurora2_builder import (
    DEVELOPMENT_SNRS,
    CleanString,
    Noise,
    build_corpus,
    level_drift,
    made_stationary,
    write_set,
)
from kaldi_plugins.corpora.espeak import synthesise_strings
from kaldi_plugins.corpora.fsdd import TAKES, digit_strings
from kaldi_plugins.corpora.sounds import DEVELOPMENT_NOISES, load_noise
from kaldi_plugins.corpora.sources import (
    Source,
    SourceOptions,
    find_open_corpora,
    has_open_corpus,
    require_open_corpora,
    synthetic_source,
)
from kaldi_plugins.corpora.speech import under_condition, write_lexicon
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.atomic import all_or_nothing, scratch_directory
from kaldi_plugins.io.kaldi.data_dir import Utterance, write_data_dir
from kaldi_plugins.io.resources import corpora_folder
from kaldi_plugins.io.text import write_lines, write_map
from kaldi_plugins.options import option

NoiseNames = Mapping[str, Sequence[str]]
"""The noises of ``A``, ``B``, ``C`` and ``dev``, from N1 on."""

OPEN_NOISES = {
    "A": ("inside-a-train", "crowd", "highway", "supermarket"),
    "B": ("restaurant", "busy-street", "airport", "subway-station"),
    "C": ("inside-a-train", "busy-street"),
    "dev": DEVELOPMENT_NOISES,
}
_SYNTHETIC_NOISES: dict[str, NoiseNames] = {
    "normal": {"A": ("engine", "murmur"), "B": ("traffic", "machine"), "C": ("engine",), "dev": ("fan",)},
    "tiny": {"A": ("engine",), "B": ("traffic",), "C": ("engine",), "dev": ("fan",)},
}
_SYNTHETIC_STRINGS = {
    "normal": {"train": 128, "dev": 12, "test": 16},
    "tiny": {"train": 48, "dev": 4, "test": 4},
}
_HELD_OUT_SPEAKERS = 4
_REAL_STRINGS = {"train": 8440, "test": 4004}
_STEADY_DB = 3  # a factor of two in power
_FIXED_LEVEL_DB = 60
_STAND_IN = "NOT-AURORA-2"
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Aurora2Options(SourceOptions):
    corpus_set: Literal["open-digits", "an4-digits"] = option(
        "open-digits",
        "The open benchmark: FSDD's six men, or AN4's 84 speakers in folds for cross-validation",
    )
    test_noise: Literal["original", "stationary"] = option(
        "original", "stationary puts Gaussian noise of the same spectrum in the place of each test noise"
    )
    speech_level: Literal["random", "fixed"] = option(
        "random", "Draw each string's active level from 55 to 65 dB, or give all strings 60 dB"
    )
    training: Literal["clean", "multi"] = option("clean", "Train on clean speech, or on set A's noises too")
    keep_files: bool = option(False, "Keep the *.08 files that were built, in <data-dir>/corpus-files")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.corpus_set == "an4-digits" and (self.corpus or self.synthetic):
            other = "--corpus" if self.corpus else "--synthetic"
            raise InputError(f"--corpus-set=an4-digits and {other} name two sources; give one")
        if self.test_noise == "stationary" and self.corpus:
            raise InputError(
                "--test-noise=stationary cannot go with --corpus, whose noise is mixed in already"
            )
        if self.speech_level == "fixed" and self.corpus:
            raise InputError("--speech-level=fixed cannot go with --corpus, whose files are used as they are")


class _Split(NamedTuple):
    """Whose speech goes into each data directory."""

    train: SpeakerFilter = anyone
    dev: SpeakerFilter = anyone
    test: SpeakerFilter = anyone


class _Plan(NamedTuple):
    noises: NoiseNames
    steadiness: Mapping[str, str]
    """Of the noises of sets A and B, such as ``A_crowd``: steady or changing, and any measured drift."""
    splits: Mapping[str, _Split]
    """By the start of their data directories' paths."""


def choose_source(options: Aurora2Options) -> Source:
    source = _source_of_speech(options)
    if options.speech_level == "fixed":
        note = f"{source.note} All strings have the same active level."
        source = replace(source, name=f"{source.name} at one level", note=note)
    if options.test_noise == "stationary":
        note = f"{source.note} Gaussian noise of the same spectrum stands in for each test noise."
        source = replace(source, name=f"{source.name} in stationary noise", note=note)
    return source


def _source_of_speech(options: Aurora2Options) -> Source:
    if options.corpus_set == "an4-digits":
        note = (
            "Measured on AN4's digit strings (84 women and men, with recorded noise), not on Aurora-2. "
            f"Cross-validated in {NUM_FOLDS} folds, so nothing that was trained or tuned has met the speaker."
        )
        return Source("open", "AN4 digits", note, require_open_corpora("an4", "noise"), folds=NUM_FOLDS)
    if options.corpus:
        root = Aurora2(Path(options.corpus).absolute()).root
        name, caveat = (
            ("a stand-in", ", not on Aurora-2") if (root / _STAND_IN).exists() else ("Aurora-2", "")
        )
        note = f"Measured on {name}{caveat}, with a few training speakers held out for development."
        noise = "recorded" if has_open_corpus("noise") else "generated"
        return Source("licensed", name, note, root, f"with {noise} noise for development")
    if not options.synthetic and (corpora := find_open_corpora("fsdd", "noise")):
        note = (
            "Measured on the open digits (FSDD's six men, the same in training and test, with recorded "
            "noise), not on Aurora-2."
        )
        return Source("open", "open digits", note, corpora)
    return synthetic_source("synthetic digits", options)


def prepare(source: Source, data_dir: Path, options: Aurora2Options) -> dict[str, int]:
    """Write the data directories and the lexicon, and return the number of utterances in each."""
    data_dir.mkdir(parents=True, exist_ok=True)
    with scratch_directory(data_dir / "corpus-files") as scratch:
        built = Path(scratch, "corpus-files")
        if source.kind == "licensed":
            corpus = Aurora2(source.folder or built)
            plan = _plan_licensed(built, corpus)
        else:
            plan = _build(built, source, options)
            corpus = Aurora2(built)
        development = aurora2.find_subsets(built / "SPEECHDATA" / "DEV")
        words: set[str] = set()
        parts = {}
        for folder, split in plan.splits.items():
            parts[f"{folder}train"] = _noting_words(
                _training_set(corpus, options.training, split.train), words
            )
            parts[f"{folder}dev"] = _conditions("dev", development, plan.noises["dev"], split.dev)
            parts[f"{folder}test"] = _test_sets(corpus, plan.noises, split.test)
        with all_or_nothing():
            sizes = {name: write_data_dir(data_dir / name, part) for name, part in parts.items()}
            write_lexicon(data_dir, ((word, [word]) for word in words))
            write_map(data_dir / "noises", plan.steadiness)
            source.write(data_dir)
        if options.keep_files:
            shutil.rmtree(data_dir / built.name, ignore_errors=True)
            built.rename(data_dir / built.name)
    return sizes


def build_stand_in(folder: Path, corpora: Path, share: float = 1.0) -> None:
    """A corpus of Aurora-2's layout and size, or a share of that, to show what a run on it costs.

    The open digits are joined again and again, so its accuracies mean little.
    """
    strings = {"dev": digit_strings(corpora / "fsdd", "dev")}
    for part, count in _REAL_STRINGS.items():
        draws = (digit_strings(corpora / "fsdd", part, letter) for letter in ascii_lowercase)
        strings[part] = list(islice(chain.from_iterable(draws), round(share * count)))
    build_corpus(folder, strings, _open_noises(corpora), set_c_size=len(strings["test"]) // 2)
    write_lines(folder / "SPEECHDATA" / _STAND_IN, ["Made up from the open digits."])


def _plan_licensed(folder: Path, corpus: Aurora2) -> _Plan:
    held_out = _held_out_speakers(corpus)
    noises = {**aurora2.NOISES, "dev": _build_development_set(folder, corpus, held_out)}
    # We have no noise to measure. Tu, Wu and Hung call set B non-stationary.
    kinds = {"A": "steady", "B": "changing"}
    steadiness = {f"{name}_{noise}": kind for name, kind in kinds.items() for noise in noises[name]}
    return _Plan(noises, steadiness, {"": _Split(train=lambda speaker: speaker not in held_out)})


def _build(folder: Path, source: Source, options: Aurora2Options) -> _Plan:
    """Mix the open or synthetic speech with its noises."""
    noises: NoiseNames
    splits = {"": _Split()}
    if source.folder is None:
        noises, strings = _SYNTHETIC_NOISES[options.size], _synthetic_strings(options.size)
        sounds = {key: [generate_noise(name, RATE) for name in names] for key, names in noises.items()}
    else:
        noises, sounds = OPEN_NOISES, _open_noises(source.folder)
        if source.folds:
            everything, folds = read_digit_strings(source.folder / "an4")
            strings, splits = dict.fromkeys(TAKES, everything), _cross_validation(folds)
        else:
            strings = {part: digit_strings(source.folder / "fsdd", part) for part in TAKES}
    if options.test_noise == "stationary":
        sounds |= {name: list(map(made_stationary, sounds[name])) for name in "ABC"}
    level = _FIXED_LEVEL_DB if options.speech_level == "fixed" else None
    build_corpus(folder, strings, sounds, trimmed=not source.folds, level=level)
    return _Plan(noises, _steadiness(noises, sounds), splits)


def _cross_validation(folds: Sequence[set[str]]) -> dict[str, _Split]:
    """Each fold is tested in turn, and the others train. The next one, in other noise, tunes the decoder."""
    everyone = set(chain(*folds))
    return {
        f"folds/{number}/": _Split(
            (everyone - tested).__contains__, folds[number % len(folds)].__contains__, tested.__contains__
        )
        for number, tested in enumerate(folds, 1)
    }


def _steadiness(noises: NoiseNames, sounds: Mapping[str, Sequence[Floats]]) -> dict[str, str]:
    drifts = {
        f"{name}_{noise}": round(level_drift(sound), 1)
        for name in "AB"
        for noise, sound in zip(noises[name], sounds[name], strict=True)
    }
    return {key: f"{'steady' if drift < _STEADY_DB else 'changing'} {drift}" for key, drift in drifts.items()}


def _open_noises(corpora: Path) -> dict[str, list[Floats]]:
    sounds = {name: load_noise(corpora, name, RATE) for name in set(chain(*OPEN_NOISES.values()))}
    return {key: [sounds[name] for name in names] for key, names in OPEN_NOISES.items()}


def _synthetic_strings(size: str) -> dict[str, list[Utterance]]:
    vocabulary, lengths = list(aurora2.WORDS.values()), list(aurora2.STRING_LENGTHS)
    return {
        part: synthesise_strings(part, vocabulary, lengths, count, RATE)
        for part, count in _SYNTHETIC_STRINGS[size].items()
    }


def _held_out_speakers(corpus: Aurora2) -> list[str]:
    """The first women and men by name, in turn; never more than half of the speakers."""
    speakers = sorted({aurora2.parse_name(path)[0] for path in aurora2.list_files(corpus.clean_training)})
    if len(speakers) < 2:
        raise InputError(f"{corpus.clean_training} has one speaker, so none can be held out for development")
    by_sex = [[speaker for speaker in speakers if speaker[0] == sex] for sex in "FM"]
    in_turn = [speaker for pair in zip_longest(*by_sex) for speaker in pair if speaker]
    return in_turn[: min(_HELD_OUT_SPEAKERS, len(speakers) // 2)]


def _build_development_set(folder: Path, corpus: Aurora2, speakers: Sequence[str]) -> Sequence[str]:
    """Mix the held-out speakers, who have been through G.712 already, with noises that no test set has."""
    recorded = has_open_corpus("noise")
    names = DEVELOPMENT_NOISES if recorded else GENERATED_DEVELOPMENT_NOISES
    sounds = [load_noise(corpora_folder(), n, RATE) if recorded else generate_noise(n, RATE) for n in names]
    _log.info("dev is %s, held out of training, in the noises %s", " ".join(speakers), " ".join(names))
    strings = []
    for path in aurora2.list_files(corpus.clean_training):
        if aurora2.parse_name(path)[0] in speakers:
            samples = aurora2.read_samples(path)
            with blame(str(path)):
                strings.append(CleanString(path.name, samples, active_level(samples, RATE)))
    noises = [Noise(sound) for sound in sounds]
    write_set(folder / "SPEECHDATA" / "DEV", strings, noises, DEVELOPMENT_SNRS, dealt=False)
    return names


def _training_set(corpus: Aurora2, training: str, wanted: SpeakerFilter) -> Iterator[Utterance]:
    folders = {"": corpus.clean_training}
    if training == "multi":  # a name may recur across these folders
        folders = {f"-{subset.folder}": path for subset, path in corpus.multi_condition_training().items()}
    return (
        replace(utterance, key=utterance.key + suffix)
        for suffix, folder in folders.items()
        for utterance in aurora2.read_folder(folder, wanted)
    )


def _noting_words(utterances: Iterable[Utterance], words: set[str]) -> Iterator[Utterance]:
    for utterance in utterances:
        words.update(utterance.words)
        yield utterance


def _test_sets(corpus: Aurora2, noises: NoiseNames, speakers: SpeakerFilter) -> Iterator[Utterance]:
    sets, absent = {}, []
    for name in aurora2.NOISES:
        found = corpus.test_set(name)
        # Set B's clean speech is set A's.
        wanted = [
            s
            for s in aurora2.subsets(len(noises[name]), aurora2.TEST_SNRS)
            if name != "B" or s.snr is not None
        ]
        sets[name] = {subset: found[subset] for subset in wanted if subset in found}
        absent += [f"TEST{name}/{subset.folder}" for subset in wanted if subset not in found]
    if not any(sets.values()):
        raise InputError(f"{corpus.root} has no test folders, such as TESTA/N1_SNR20")
    if absent:
        _log.warning(
            "%s lacks %d test folders, such as %s; they are left out", corpus.root, len(absent), absent[0]
        )
    return chain.from_iterable(
        _conditions(name, folders, noises[name], speakers) for name, folders in sets.items()
    )


def _conditions(
    name: str, folders: Mapping[Subset, Path], noises: Sequence[str], speakers: SpeakerFilter
) -> Iterator[Utterance]:
    """The CLEAN folders make one condition, in which a string that is in several of them counts once."""
    seen = set()
    for subset, folder in folders.items():
        condition = (
            f"{name}_clean" if subset.snr is None else f"{name}_{noises[subset.noise - 1]}_{subset.snr}"
        )
        for utterance in aurora2.read_folder(folder, speakers):
            if (condition, utterance.key) not in seen:
                seen.add((condition, utterance.key))
                yield under_condition(utterance, condition)
