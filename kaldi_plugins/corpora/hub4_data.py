"""The data directories of the broadcast recipe, from HUB-4, the open shows or synthetic speech."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from kaldi_plugins.augment.music import generate_music
from kaldi_plugins.augment.noise import (
    GENERATED_DEVELOPMENT_NOISES,
    GENERATED_TEST_NOISES,
    generate_noise,
    without_rumble,
)
from kaldi_plugins.corpora import an4, an4_synthetic
from kaldi_plugins.corpora.hub4 import Hub4
from kaldi_plugins.corpora.show_builder import RATE, Material, build_show
from kaldi_plugins.corpora.shows import Show, write_show_dir
from kaldi_plugins.corpora.sounds import DEVELOPMENT_NOISES, MUSIC_TRACKS, load_audio, load_noise
from kaldi_plugins.corpora.sources import Source, SourceOptions, find_open_corpora, synthetic_source
from kaldi_plugins.corpora.speech import write_lexicon
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.kaldi.data_dir import Utterance, write_data_dir
from kaldi_plugins.io.nist.labels import longest_within
from kaldi_plugins.io.text import write_lines

OPEN_MUSIC = {"train": MUSIC_TRACKS[:2], "dev": MUSIC_TRACKS[2:3], "test": MUSIC_TRACKS[3:]}
OPEN_NOISES = {
    "train": ("inside-a-train", "crowd", "highway", "supermarket"),
    "dev": DEVELOPMENT_NOISES,
    "test": ("restaurant", "busy-street", "airport", "subway-station"),
}
_GENERATED_NOISES = {
    "train": GENERATED_TEST_NOISES[:2],
    "dev": GENERATED_DEVELOPMENT_NOISES,
    "test": GENERATED_TEST_NOISES[2:],
}


class _Size(NamedTuple):
    training_shows: int
    training_seconds: float
    test_seconds: float
    pace: float


_SIZES = {"open": _Size(3, 1200, 1200, 1), "normal": _Size(2, 240, 150, 2), "tiny": _Size(1, 90, 20, 4)}


def choose_source(options: SourceOptions) -> Source:
    if options.corpus:
        corpus = Hub4(Path(options.corpus).absolute())
        held_out = ", with some training shows held out for development and test" * (corpus.year == 1996)
        return Source(
            "licensed", f"HUB-4 {corpus.year}", f"Measured on HUB-4 {corpus.year}{held_out}.", corpus.root
        )
    if not options.synthetic and (corpora := find_open_corpora("an4", "music", "noise")):
        note = (
            "Measured on the open shows (assembled from AN4, music and noise), not on HUB-4; assembled shows "
            "are easier than real ones."
        )
        return Source("open", "open shows", note, corpora)
    return synthetic_source("synthetic shows", options)


def prepare(source: Source, data_dir: Path, options: SourceOptions) -> dict[str, int]:
    """Write ``train``, ``dev``, ``test``, ``clean`` and perhaps ``hard``, and return the size of each."""
    with all_or_nothing():
        if source.kind == "licensed" and source.folder:
            parts = Hub4(source.folder).shows()
            parts["clean"] = list(map(_clean_part, parts["train"]))
            sizes = {name: write_show_dir(data_dir / name, shows) for name, shows in parts.items()}
        else:
            sizes = _assemble(source.folder, data_dir, options.size)
        source.write(data_dir)
    return sizes


def open_speech(corpora: Path) -> dict[str, list[Utterance]]:
    """No speaker is in two sets. Ten of AN4's training speakers join its ten test speakers."""
    training = an4.read_an4(corpora / "an4", "train")
    speech = {"dev": [], "test": an4.read_an4(corpora / "an4", "test")}
    for utterances in speech.values():
        held_out = an4.development_speakers(training)
        utterances += [utterance for utterance in training if utterance.speaker in held_out]
        training = [utterance for utterance in training if utterance.speaker not in held_out]
    return {"train": training, **speech}


def open_material(corpora: Path) -> dict[str, Material]:
    return {
        part: Material(
            speech,
            [load_audio(corpora / "music" / track, RATE) for track in OPEN_MUSIC[part]],
            [without_rumble(load_noise(corpora, name, RATE), RATE) for name in OPEN_NOISES[part]],
        )
        for part, speech in open_speech(corpora).items()
    }


def synthetic_material(size: str) -> dict[str, Material]:
    return {
        part: Material(
            an4_synthetic.synthetic_utterances(part, size),
            [generate_music(f"{part} {index}", RATE, seconds=10) for index in range(3)],
            [generate_noise(name, RATE, seconds=10) for name in noises],
        )
        for part, noises in _GENERATED_NOISES.items()
    }


def _assemble(corpora: Path | None, data_dir: Path, size: str) -> dict[str, int]:
    if corpora:
        materials = open_material(corpora)
        lexicon, grammar = an4.read_lexicon(corpora / "an4"), an4.read_language_model(corpora / "an4")
    else:
        materials = synthetic_material(size)
        lexicon, grammar = an4_synthetic.LEXICON, an4_synthetic.language_model()
    plan = _SIZES["open" if corpora else size]
    sizes = {part: write_show_dir(data_dir / part, _shows(part, materials, plan)) for part in materials}
    hard = build_show("hard1", materials["test"], plan.test_seconds, pace=plan.pace, hard=True)
    sizes["hard"] = write_show_dir(data_dir / "hard", [hard])
    sizes["clean"] = write_data_dir(data_dir / "clean", materials["train"].utterances)
    write_lexicon(data_dir, lexicon)
    write_lines(data_dir / "lm.arpa", grammar)
    return sizes


def _shows(part: str, materials: Mapping[str, Material], plan: _Size) -> Iterator[Show]:
    count, seconds = (
        (plan.training_shows, plan.training_seconds) if part == "train" else (1, plan.test_seconds)
    )
    for number in range(1, count + 1):
        yield build_show(f"{part}{number}", materials[part], seconds, pace=plan.pace)


def _clean_part(show: Show) -> Show:
    """The turns that are not labelled as anything but studio speech."""

    def is_clean(start: float, end: float) -> bool:
        return not longest_within(
            show.labels, start, end, lambda x: x.channel != "clear" or bool(x.background)
        )

    return replace(show, turns=[turn for turn in show.turns if is_clean(turn.start, turn.end)])
