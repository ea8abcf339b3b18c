"""Builds a corpus in Aurora-2's layout and format from other digit strings and noises, as FaNT would."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.augment.channels import Filter, g712, mirs
from kaldi_plugins.augment.draws import seeded
from kaldi_plugins.augment.levels import active_level, amplitude, without_clipping
from kaldi_plugins.augment.noise import add_noise, excerpt, random_start
from kaldi_plugins.corpora import aurora2
from kaldi_plugins.corpora.aurora2 import RATE, Subset
from kaldi_plugins.corpora.speech import audio_of
from kaldi_plugins.corpora.studio import draw_level, record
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

    def at_level(self, level: float) -> "CleanString":
        return CleanString(self.name, amplitude(level - self.level) * self.samples, level)


class Noise:
    def __init__(self, samples: Floats, channel: Filter = g712) -> None:
        self._measured = g712(samples)
        self._heard = self._measured if channel is g712 else channel(samples)

    def add_to(self, string: CleanString, snr: int, random: np.random.Generator) -> Floats:
        length = len(string.samples)
        start = random_start(self._heard, length, random)
        heard, measured = excerpt(self._heard, start, length), excerpt(self._measured, start, length)
        return add_noise(string.samples, heard, string.level - snr, measured=measured)


def level_drift(noise: Floats) -> float:
    """How far a noise's level strays, in dB RMS, from that of any 100 ms over the 2 s that they begin.

    Those stand for an utterance and its first ten frames, by which a codebook method knows the noise.
    """
    block = RATE // 10
    blocks = g712(noise)[: len(noise) // block * block].reshape(-1, block)
    levels = np.lib.stride_tricks.sliding_window_view(10 * np.log10(blocks.var(axis=1) + 1e-3), 20)
    return float(np.sqrt(np.mean((levels[:, 1:] - levels[:, :1]) ** 2)))


def made_stationary(noise: Floats) -> Floats:
    """Gaussian noise of the same long-term spectrum and level: each Fourier component gets a random phase."""
    spectrum = np.abs(np.fft.rfft(noise))
    phases = np.exp(2j * np.pi * seeded("stationary").random(len(spectrum)))
    return np.fft.irfft(spectrum * phases, len(noise)).astype(np.float32)


def build_corpus(
    folder: Path,
    strings: Mapping[str, Sequence[Utterance]],
    noises: Mapping[str, Sequence[Floats]],
    *,
    set_c_size: int | None = None,
    trimmed: bool = True,
    level: float | None = None,
) -> None:
    """Write SPEECHDATA, with a DEV beside the test sets.

    ``strings`` has the speech of ``train``, ``dev`` and ``test``, and ``noises`` those of ``A``, ``B``, ``C``
    and ``dev``. Set C has all the test strings, or the first ``set_c_size``. Speech that is ``trimmed`` gets
    pauses at its ends and a noise floor; whole recordings have their own. Each string's active level is
    drawn at random, unless ``level`` gives one for all.
    """
    root = folder / "SPEECHDATA"
    takes: Counter[str] = Counter()
    names = {part: [_file_name(string, takes) for string in strings[part]] for part in strings}

    def recorded(part: str, channel: Filter = g712, size: int | None = None) -> list[CleanString]:
        named = zip(names[part][:size], strings[part], strict=False)
        clean = [_record(name, string, channel, trimmed) for name, string in named]
        return clean if level is None else [string.at_level(level) for string in clean]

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
        samples = (
            without_clipping(string.samples)
            if subset.snr is None
            else noise.add_to(string, subset.snr, random)
        )
        aurora2.write_samples(folder / subset.folder / string.name, samples)


def _record(name: str, string: Utterance, channel: Filter, trimmed: bool) -> CleanString:
    samples, random = audio_of(string).samples, seeded("record", name)
    if trimmed:
        return CleanString(name, *record(samples, RATE, random, channel, g712))
    level = draw_level(random)
    return CleanString(name, amplitude(level - active_level(g712(samples), RATE)) * channel(samples), level)


def _file_name(string: Utterance, takes: Counter[str]) -> str:
    stem = f"{string.speaker.upper()}_{''.join(_DIGITS[word] for word in string.words)}"
    rounds, letter = divmod(takes[stem], len(aurora2.TAKE_LETTERS))
    takes[stem] += 1
    return f"{stem}{aurora2.TAKE_LETTERS[letter] * (rounds + 1)}.08"
