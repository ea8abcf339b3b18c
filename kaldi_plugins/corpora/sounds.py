"""The recorded noise and music of the open corpora."""

from pathlib import Path

from kaldi_plugins.arrays import Floats
from kaldi_plugins.corpora.catalogue import MUSIC
from kaldi_plugins.features.resample import resample
from kaldi_plugins.io import read_audio

# Whatever is tuned hears only these, and no test does.
DEVELOPMENT_NOISES = ("cafe", "road", "train")
MUSIC_TRACKS = tuple(MUSIC.names)


def load_audio(path: Path, rate: int) -> Floats:
    """The first channel of a file, at the given rate."""
    audio = read_audio(path)
    return resample(audio.samples, audio.rate, rate)


def load_noise(corpora: Path, name: str, rate: int) -> Floats:
    """An ambience such as ``cafe``, from the corpora folder."""
    return load_audio(corpora / "noise" / f"{name}.mp3", rate)
