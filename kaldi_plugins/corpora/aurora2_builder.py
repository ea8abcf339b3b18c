"""Builds a corpus in Aurora-2's layout and format from other digit strings and noises, as FaNT would."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.corpora import aurora2
from kaldi_plugins.corpora.aurora2 import RATE, Subset
from kaldi_plugins.corpora.channels import g712, mirs
from kaldi_plugins.corpora.levels import (
    active_level,
    amplitude,
    random_start,
    rms_level,
    stretch,
    without_clipping,
)
from kaldi_plugins.corpora.seeds import seeded
from kaldi_plugins.corpora.speech import audio_of
from kaldi_plugins.corpora.studio import draw_level, noise_floor, with_pauses
from kaldi_plugins.io.kaldi.data_dir import Utterance

DEVELOPMENT_SNRS = (20, 15, 10, 5, 0)
_DIGITS = {word: digit for digit, word in aurora2.WORDS.items()}


@dataclass(frozen=True)
class CleanString:
    name: str
    samples: Floats
    """Through the channel of its set."""
    level: float
    """The active level through G.712, which sets the SNR whatever the channel."""


class Noise:
    def __init__(self, samples: Floats, channel: Callable[[Floats], Floats] = g712) -> None:
        self._measured = g712(samples)
        self._heard = self._measured if channel is g712 else channel(samples)

    def add_to(self, string: CleanString, snr: int, random: np.random.Generator) -> Floats:
        length = len(string.samples)
        start = random_start(self._heard, length, random)
        gain = amplitude(string.level - snr - rms_level(stretch(self._measured, start, length)))
        return string.samples + gain * stretch(self._heard, start, length)


def build_corpus(
    folder: Path,
    strings: Mapping[str, Sequence[Utterance]],
    noises: Mapping[str, Sequence[Floats]],
    *,
    set_c_size: int | None = None,
) -> None:
    """Write SPEECHDATA, with a DEV beside the test sets.

    ``strings`` has the trimmed speech of ``train``, ``dev`` and ``test``, and ``noises`` those of ``A``,
    ``B``, ``C`` and ``dev``. Set C has all the test strings, or the first ``set_c_size``.
    """
    root = folder / "SPEECHDATA"
    takes: Counter[str] = Counter()
    names = {part: [_file_name(string, takes) for string in strings[part]] for part in strings}

    def recorded(
        part: str, channel: Callable[[Floats], Floats] = g712, size: int | None = None
    ) -> list[CleanString]:
        named = zip(names[part][:size], strings[part], strict=False)
        return [_record(name, string, channel) for name, string in named]

    set_a = [Noise(noise) for noise in noises["A"]]
    _write_training(root / "TRAIN", recorded("train"), set_a)
    write_set(root / "DEV", recorded("dev"), [Noise(noise) for noise in noises["dev"]], DEVELOPMENT_SNRS)
    test = recorded("test")
    write_set(root / "TESTA", test, set_a)
    write_set(root / "TESTB", test, [Noise(noise) for noise in noises["B"]])
    write_set(
        root / "TESTC", recorded("test", mirs, set_c_size), [Noise(noise, mirs) for noise in noises["C"]]
    )


def write_set(
    folder: Path,
    strings: Sequence[CleanString],
    noises: Sequence[Noise],
    snrs: Sequence[int] = aurora2.TEST_SNRS,
    *,
    dealt: bool = True,
) -> None:
    """As on the discs, the strings are dealt among the noises, so that a set has each once at every SNR."""
    for subset in aurora2.subsets(len(noises), snrs):
        _write_subset(folder, subset, strings[subset.noise - 1 :: len(noises)] if dealt else strings, noises)


def _write_training(folder: Path, strings: Sequence[CleanString], noises: Sequence[Noise]) -> None:
    (folder / "CLEAN").mkdir(parents=True)
    for string in strings:
        aurora2.write_samples(folder / "CLEAN" / string.name, without_clipping(string.samples))
    subsets = aurora2.subsets(len(noises), aurora2.TRAINING_SNRS)
    for index, subset in enumerate(subsets):
        _write_subset(folder, subset, strings[index :: len(subsets)], noises)


def _write_subset(
    folder: Path, subset: Subset, strings: Sequence[CleanString], noises: Sequence[Noise]
) -> None:
    (folder / subset.folder).mkdir(parents=True)
    random = seeded("mix", folder.name, subset.folder)
    noise = noises[subset.noise - 1]
    for string in strings:
        samples = string.samples if subset.snr is None else noise.add_to(string, subset.snr, random)
        aurora2.write_samples(folder / subset.folder / string.name, without_clipping(samples))


def _record(name: str, string: Utterance, channel: Callable[[Floats], Floats]) -> CleanString:
    random = seeded("record", name)
    samples = with_pauses(audio_of(string).samples, RATE, random)
    level = draw_level(random)
    gain = amplitude(level - active_level(g712(samples), RATE))
    return CleanString(name, gain * channel(samples) + noise_floor(len(samples), level, random), level)


def _file_name(string: Utterance, takes: Counter[str]) -> str:
    stem = f"{string.speaker.upper()}_{''.join(_DIGITS[word] for word in string.words)}"
    rounds, letter = divmod(takes[stem], len(aurora2.TAKE_LETTERS))
    takes[stem] += 1
    return f"{stem}{aurora2.TAKE_LETTERS[letter] * (rounds + 1)}.08"
