"""The data directories of the microphone recipe, from AN4 or synthetic speech."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.noise import (
    GENERATED_DEVELOPMENT_NOISES,
    GENERATED_TEST_NOISES,
    generate_noise,
    without_rumble,
)
from kaldi_plugins.corpora import an4, an4_synthetic
from kaldi_plugins.corpora.microphones import Microphone, Room, read_microphones
from kaldi_plugins.corpora.sounds import load_noise
from kaldi_plugins.corpora.sources import (
    Source,
    SourceOptions,
    find_open_corpora,
    has_open_corpus,
    synthetic_source,
)
from kaldi_plugins.corpora.speech import under_condition, write_lexicon
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.kaldi.data_dir import Utterance, write_data_dir
from kaldi_plugins.io.resources import corpora_folder
from kaldi_plugins.io.text import write_lines
from kaldi_plugins.options import option

_CROSS_VALIDATED = ("matched", "noisy")
_GENERATED_NOISES = {"dev": GENERATED_DEVELOPMENT_NOISES, "test": GENERATED_TEST_NOISES}


@dataclass(frozen=True, kw_only=True)
class An4Options(SourceOptions):
    microphones: str | None = option(None, "YAML file of the test conditions; else that of egs/an4/conf")


def choose_source(options: An4Options) -> Source:
    if options.corpus:
        folder = Path(options.corpus).absolute()
        an4.require_an4(folder)
    elif not options.synthetic and (corpora := find_open_corpora("an4", "noise")):
        folder = corpora / "an4"
    else:
        return synthetic_source("synthetic commands", options)
    if has_open_corpus("noise"):
        return Source(
            "open", "AN4", "Measured on AN4, with simulated microphones and recorded noise.", folder
        )
    note = (
        "Measured on AN4, with simulated microphones and generated noise; --download brings recorded noise."
    )
    return Source("open", "AN4 with generated noise", note, folder)


def prepare(source: Source, data_dir: Path, options: An4Options) -> dict[str, int]:
    """Write the data directories, lexicon and grammar, and return the number of utterances in each."""
    room = read_microphones(Path(options.microphones) if options.microphones else None)
    if source.folder:
        train, dev, test = _split(source.folder)
        lexicon, grammar = an4.read_lexicon(source.folder), an4.read_language_model(source.folder)
    else:
        train, dev, test = (
            an4_synthetic.synthetic_utterances(p, options.size) for p in ("train", "dev", "test")
        )
        lexicon, grammar = an4_synthetic.LEXICON, an4_synthetic.language_model()
    recorded = source.kind == "open" and has_open_corpus("noise")
    dev_noises, test_noises = (_noises(room, part, recorded) for part in ("dev", "test"))
    everyone = [*train, *dev, *test]
    cross_validated = [room.microphones[name] for name in _CROSS_VALIDATED if name in room.microphones]
    parts: dict[str, Iterable[Utterance]] = {
        "train": train,
        "dev": _heard_by(room.microphones.values(), dev, dev_noises),
        "test": _heard_by(room.microphones.values(), test, test_noises),
        "all": everyone,
        "all_test": _heard_by(cross_validated or [Microphone("matched")], everyone, test_noises),
    }
    with all_or_nothing():
        sizes = {name: write_data_dir(data_dir / name, part) for name, part in parts.items()}
        write_lexicon(data_dir, lexicon)
        write_lines(data_dir / "lm.arpa", grammar)
        source.write(data_dir)
    return sizes


def _split(folder: Path) -> tuple[list[Utterance], list[Utterance], list[Utterance]]:
    training = an4.read_an4(folder, "train")
    held_out = an4.development_speakers(training)
    if not held_out:
        raise InputError(f"{folder} has too few training speakers to hold any out for development")
    return (
        [utterance for utterance in training if utterance.speaker not in held_out],
        [utterance for utterance in training if utterance.speaker in held_out],
        an4.read_an4(folder, "test"),
    )


def _noises(room: Room, part: str, recorded: bool) -> list[Floats]:
    if recorded:
        sounds = [load_noise(corpora_folder(), name, an4.RATE) for name in room.noises[part]]
    else:
        sounds = [generate_noise(name, an4.RATE) for name in _GENERATED_NOISES[part]]
    return [without_rumble(sound, an4.RATE) for sound in sounds]


def _heard_by(
    microphones: Iterable[Microphone], utterances: Sequence[Utterance], noises: Sequence[Floats]
) -> Iterator[Utterance]:
    for microphone in microphones:
        for utterance in utterances:
            yield under_condition(microphone.record(utterance, noises), microphone.name)
