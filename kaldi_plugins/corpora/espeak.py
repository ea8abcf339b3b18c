"""Synthetic speech from eSpeak NG."""

import importlib
import json
import subprocess
import sys
from collections.abc import Sequence
from io import BytesIO
from typing import NamedTuple

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.draws import seeded
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.resample import resample
from kaldi_plugins.io import Waveform
from kaldi_plugins.io.kaldi.data_dir import Utterance


class Voice(NamedTuple):
    variant: str
    sex: str

    @property
    def speaker(self) -> str:
        return self.sex + self.variant.lower().translate(str.maketrans("12345678", "abcdefgh"))


def _voices(women: str, men: str) -> tuple[Voice, ...]:
    """Women and men in turn, so that any first few have both."""
    pairs = zip(women.split(), men.split(), strict=True)
    return tuple(voice for woman, man in pairs for voice in (Voice(woman, "f"), Voice(man, "m")))


VOICES = {
    "train": _voices("f1 f2 f5 Annie belinda steph aunty anika", "m1 m2 m4 m6 m7 Michael paul robert"),
    "dev": _voices("f4 steph2", "m5 Denis"),
    "test": _voices("f3 linda Andrea", "m3 m8 Gene"),
}


def synthesise(prompts: Sequence[tuple[str, Voice]], rate: int) -> list[Floats]:
    """Each text in its voice, without silence around it, and at a speed and pitch that vary a little.

    The library keeps state from one text to the next, so each call gets a new process: the same prompts then
    give the same samples. Pass many at a time.
    """
    worker = importlib.import_module("kaldi_plugins.corpora.espeak_process")  # fails here without eSpeak
    random = seeded("prosody")
    requests = [
        [text, voice.variant, int(random.integers(135, 176)), int(random.integers(42, 59))]
        for text, voice in prompts
    ]
    result = subprocess.run(
        [sys.executable, "-m", worker.__name__], input=json.dumps(requests).encode(), capture_output=True
    )
    if result.returncode:
        reason = result.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(f"eSpeak NG failed with status {result.returncode}: {reason}")
    stream = BytesIO(result.stdout)

    def number() -> int:
        return int.from_bytes(stream.read(4), sys.byteorder)

    own_rate = number()
    spoken = (np.frombuffer(stream.read(number()), np.int16) for _ in prompts)
    return [resample(_trimmed(samples.astype(np.float32)), own_rate, rate) for samples in spoken]


def synthesise_strings(
    part: str, vocabulary: Sequence[str], lengths: Sequence[int], count: int, rate: int
) -> list[Utterance]:
    """Random strings of words, in the voices of ``train``, ``dev`` or ``test``. Words come equally often."""
    random = seeded("strings", part)
    sizes = random.permutation(np.resize(lengths, count))
    decks = [random.permutation(vocabulary) for _ in range(sizes.sum() // len(vocabulary) + 1)]
    strings = [words.tolist() for words in np.split(np.concatenate(decks), np.cumsum(sizes))[:count]]
    voices = [VOICES[part][index % len(VOICES[part])] for index in range(count)]
    prompts = [(" ".join(words).lower(), voice) for words, voice in zip(strings, voices, strict=True)]
    spoken = zip(voices, strings, synthesise(prompts, rate), strict=True)
    return [
        Utterance(f"{voice.speaker}-{index:03}", voice.speaker, words, Waveform(samples, rate), voice.sex)
        for index, (voice, words, samples) in enumerate(spoken)
    ]


def _trimmed(samples: Floats) -> Floats:
    audible = np.flatnonzero(np.abs(samples) > 0.003 * np.abs(samples).max(initial=0))
    return samples[audible[0] : audible[-1] + 1] if len(audible) else samples
