"""The open corpora as training data for the speaker embedding."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.corpora.segmenter_audio import load_mono, unheard_readers
from kaldi_plugins.corpora.sounds import DEVELOPMENT_NOISES, MUSIC_TRACKS
from kaldi_plugins.corpora.sources import audio_files
from kaldi_plugins.io.resources import corpora_folder

# They also read in the development recordings of VOiCES.
_VOICES_READERS = ("83", "93", "150", "196", "250", "288")
_MOST_CLIPS = 12


def training_speakers() -> Iterator[list[Floats]]:
    """The clips of one speaker after another."""
    paths: dict[str, list[Path]] = defaultdict(list)
    for path in [*audio_files("librispeech/speakers"), *audio_files("mini-librispeech")]:
        paths[_reader(path)].append(path)
    for reader in (*map(_reader, unheard_readers()), *_VOICES_READERS):
        paths.pop(reader, None)
    for path in audio_files("an4/wav/an4_clstk"):
        paths[path.parent.name].append(path)
    clips = {path.name: path for path in audio_files("common-voice")}
    for table in sorted((corpora_folder() / "common-voice").glob("*/validated.tsv")):
        for speaker, name, *_ in (
            line.split("\t") for line in table.read_text("utf-8").split("\n")[1:] if line
        ):
            if name in clips:
                paths[speaker].append(clips[name])
    return ([*map(load_mono, own[:_MOST_CLIPS])] for own in paths.values())


def training_backgrounds() -> list[Floats]:
    """Noise and music, but for the track that hub4's test plays."""
    paths = [path for path in audio_files("noise") if path.stem in DEVELOPMENT_NOISES]
    paths += [path for path in audio_files("music") if path.name != MUSIC_TRACKS[-1]]
    return [load_mono(path, 60) for path in paths] + [load_mono(p, 10) for p in audio_files("training-noise")]


def speech_of_many() -> Floats:
    """Three seconds from each of some training speakers."""
    paths = audio_files("librispeech/speakers")[1::12] + audio_files("an4/wav/an4_clstk")[::100]
    return np.concatenate([load_mono(path, 3) for path in paths])


def _reader(path: Path) -> str:
    return path.name.partition("-")[0]
