"""Strings of digits, joined from the single takes of the Free Spoken Digit Dataset."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from kaldi_plugins.augment.draws import seeded
from kaldi_plugins.corpora.aurora2 import RATE, STRING_LENGTHS, WORDS
from kaldi_plugins.corpora.sounds import load_audio
from kaldi_plugins.io import Waveform
from kaldi_plugins.io.kaldi.data_dir import Utterance

TAKES = {"train": range(15, 50), "dev": range(10, 15), "test": range(10)}
_LONGEST_GAP = RATE // 10


def digit_strings(folder: Path, part: str, draw: str = "") -> list[Utterance]:
    """Each take of ``train``, ``dev`` or ``test`` once, in strings as long as Aurora-2's.

    Letters as the ``draw`` join the takes in another way, and are added to the speakers' names.
    """
    takes = defaultdict(list)
    for path in sorted(folder.glob("recordings/[0-9]_*_*.wav")):
        digit, name, take = path.stem.split("_", 2)
        if take.isdigit() and int(take) in TAKES[part]:
            takes[name + draw].append((WORDS[digit.replace("0", "Z")], path))
    strings: list[Utterance] = []
    for name, own in takes.items():
        random = seeded("fsdd", part, name)
        order = iter(random.permutation(len(own)))
        for length in _draw_lengths(len(own), random):
            words, paths = zip(*(own[next(order)] for _ in range(length)), strict=True)
            gaps = [0, *random.integers(_LONGEST_GAP + 1, size=length - 1)]
            digits = [np.pad(load_audio(path, RATE), (gap, 0)) for path, gap in zip(paths, gaps, strict=True)]
            audio = Waveform(np.concatenate(digits), RATE)
            strings.append(Utterance(f"m{name}-{len(strings):03}", f"m{name}", words, audio, "m"))
    return strings


def _draw_lengths(total: int, random: np.random.Generator) -> list[int]:
    lengths = []
    while total:
        choices, counts = np.transpose([item for item in STRING_LENGTHS.items() if item[0] <= total])
        lengths.append(int(random.choice(choices, p=counts / counts.sum())))
        total -= lengths[-1]
    return lengths
