"""The speech, noise and room of restoration's adaptation benchmark and picture."""

import functools
from typing import NamedTuple

import numpy as np

from kaldi_plugins.augment.draws import any_of, seeded
from kaldi_plugins.augment.noise import mix, random_excerpt, without_rumble
from kaldi_plugins.augment.rooms import polack_rir, reverberate
from kaldi_plugins.corpora import an4
from kaldi_plugins.corpora.sounds import DEVELOPMENT_NOISES, load_audio, load_noise
from kaldi_plugins.corpora.speech import audio_of
from kaldi_plugins.io.resources import corpora_folder

RATE = 16000
NOISES = {
    "dev": DEVELOPMENT_NOISES,
    "test": (
        *("inside-a-train", "crowd", "highway", "supermarket"),
        *("restaurant", "busy-street", "airport", "subway-station"),
    ),
}


class Utterance(NamedTuple):
    key: str
    speaker: str
    words: list
    samples: np.ndarray


def an4_speech(part):
    utterances = an4.read_an4(corpora_folder() / "an4", "test" if part == "test" else "train")
    if part == "dev":
        held_out = an4.development_speakers(utterances)
        utterances = [each for each in utterances if each.speaker in held_out]
    return [Utterance(u.key, u.speaker, list(u.words), audio_of(u).samples) for u in utterances]


def librispeech(words_a_chapter):
    """The first utterances of each chapter."""
    utterances = []
    for transcript in sorted(corpora_folder().glob("librispeech/chapters/*/*/*.trans.txt")):
        left = words_a_chapter
        for key, *words in map(str.split, transcript.read_text().splitlines()):
            if left > 0:
                samples = load_audio(transcript.parent / f"{key}.flac", RATE)
                utterances.append(Utterance(key, key.split("-")[0], words, samples))
                left -= len(words)
    return utterances


@functools.cache
def noises(part):
    return [without_rumble(load_noise(corpora_folder(), name, RATE), RATE) for name in NOISES[part]]


def heard_in(condition, utterance, part):
    """Each utterance draws its own room and noise. The speech keeps its level; rooms have noise at 15 dB."""
    samples, random = utterance.samples, seeded("restore", condition, utterance.key)
    if condition == "clean":
        return samples
    if condition != "10 dB":
        impulse = polack_rir(0.5, 0, RATE, random)
        wet = reverberate(samples, impulse)
        samples = wet * (np.linalg.norm(samples) / np.linalg.norm(wet))
    return heard_at(10 if condition == "10 dB" else 15, utterance._replace(samples=samples), noises(part))


def heard_at(snr, utterance, recordings):
    random = seeded("restore", "noise", utterance.key)
    noise = random_excerpt(any_of(recordings, random), len(utterance.samples), random)
    return np.rint(mix(utterance.samples, noise, snr, RATE)).astype(np.float32)
