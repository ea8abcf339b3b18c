"""What the shipped restoration model learns from."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.noise import without_rumble
from kaldi_plugins.corpora import an4, fsdd
from kaldi_plugins.corpora.sounds import DEVELOPMENT_NOISES, load_audio, load_noise
from kaldi_plugins.corpora.sources import audio_files
from kaldi_plugins.corpora.speech import audio_of
from kaldi_plugins.io import Waveform, read_audio
from kaldi_plugins.io.resources import corpora_folder
from kaldi_plugins.io.text import read_map

_RATE = 16000
_MUSIC_SECONDS = 20
_HELD_OUT_READERS = ("669", "4680", "5789", "6272", "6848", "7367", "7859", "8629")


def training_speech() -> Iterator[Waveform]:
    """Read sentences come twice, since they are the most varied. No development or test part is among it."""
    sentences = [
        read_audio(path) for name in ("librispeech/speakers", "fleurs") for path in audio_files(name)
    ]
    for name in "an4", "fsdd":
        audio_files(name)  # which says how to get it
    letters = an4.read_an4(corpora_folder() / "an4", "train")
    held_out = an4.development_speakers(letters)
    yield from 2 * sentences
    yield from (audio_of(utterance) for utterance in letters if utterance.speaker not in held_out)
    yield from map(audio_of, fsdd.digit_strings(corpora_folder() / "fsdd", "train"))


def training_noise() -> Iterator[Waveform]:
    """Each is drawn equally often; so short sounds are joined, and the three everyday places are repeated."""
    yield from map(read_audio, audio_files("training-noise"))
    audio_files("noise")
    yield from 4 * [Waveform(load_noise(corpora_folder(), name, _RATE), _RATE) for name in DEVELOPMENT_NOISES]
    yield from map(read_audio, audio_files("music"))
    for name, count in ("effects", 6), ("training-music", 3):
        paths = audio_files(name)
        yield from (_joined(paths[start::count]) for start in range(count))


def _joined(paths: Iterable[Path]) -> Waveform:
    sounds = [load_audio(path, _RATE)[: _MUSIC_SECONDS * _RATE] for path in paths]
    return Waveform(np.concatenate([sound / (sound.std() + 1) for sound in sounds]), _RATE)


def transcribed_speech(*, held_out: bool = False) -> dict[str, tuple[Path, str]]:
    """Each key's file and text: of the readers that train the postfilter, or else of the others."""
    paths = {path.stem: path for path in audio_files("read-speech")}
    transcripts = sorted((corpora_folder() / "read-speech").glob("*/*/*.trans.txt"))
    return {
        key: (paths[key], text)
        for transcript in transcripts
        if (transcript.parts[-3] in _HELD_OUT_READERS) == held_out
        for key, text in read_map(transcript).items()
    }


def postfilter_noise() -> list[Floats]:
    """The first half minute of each, at 16 kHz."""
    paths = [*audio_files("training-noise"), *audio_files("music"), *audio_files("music")]
    noises = [load_audio(path, _RATE)[: 30 * _RATE] for path in paths]
    noises += 5 * [load_noise(corpora_folder(), name, _RATE) for name in DEVELOPMENT_NOISES]
    return [without_rumble(noise, _RATE) for noise in noises]
