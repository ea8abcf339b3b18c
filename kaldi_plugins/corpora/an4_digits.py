"""AN4's connected digit strings, and the folds of speakers that cross-validate on them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from kaldi_plugins.corpora.an4 import development_speakers, read_an4
from kaldi_plugins.corpora.aurora2 import RATE, WORDS
from kaldi_plugins.corpora.speech import audio_of
from kaldi_plugins.features.resample import resample
from kaldi_plugins.io import Waveform
from kaldi_plugins.io.kaldi.data_dir import Utterance

NUM_FOLDS = 4


def read_digit_strings(folder: Path) -> tuple[list[Utterance], list[set[str]]]:
    """The utterances that hold only digits, at 8 kHz, and the speakers of each fold.

    The first fold is AN4's test and development speakers, whom no shipped model has heard.
    """
    training, test = read_an4(folder, "train"), read_an4(folder, "test")
    digits = {word.upper() for word in WORDS.values()}
    strings = [_narrowband(each) for each in (*training, *test) if each.words and set(each.words) <= digits]
    unheard = {name.upper() for name in development_speakers(training) | {each.speaker for each in test}}
    return strings, _folds(sorted({string.speaker for string in strings}), unheard)


def _narrowband(utterance: Utterance) -> Utterance:
    audio = audio_of(utterance)
    # A DC offset would make the channel's filter ring through the first frames, which are taken for noise.
    samples = resample(audio.samples - audio.samples.mean(), audio.rate, RATE)
    words = [word.lower() for word in utterance.words]
    return replace(utterance, speaker=utterance.speaker.upper(), words=words, audio=Waveform(samples, RATE))


def _folds(speakers: Sequence[str], first: set[str]) -> list[set[str]]:
    """A name starts with the sex, so dealing the sorted names gives each fold its share of women."""
    others = [speaker for speaker in speakers if speaker not in first]
    return [first & set(speakers), *(set(others[index :: NUM_FOLDS - 1]) for index in range(NUM_FOLDS - 1))]
