"""Aurora-2's folders, file names and audio format."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.io import Waveform
from kaldi_plugins.io.kaldi.data_dir import Utterance

RATE = 8000
TEST_SNRS = (20, 15, 10, 5, 0, -5)
TRAINING_SNRS = (20, 15, 10, 5)
NOISES = {
    "A": ("subway", "babble", "car", "exhibition"),
    "B": ("restaurant", "street", "airport", "station"),
    "C": ("subway", "street"),
}
WORDS = {
    **dict(zip("12345", ("one", "two", "three", "four", "five"), strict=True)),
    **dict(zip("6789ZO", ("six", "seven", "eight", "nine", "zero", "oh"), strict=True)),
}
STRING_LENGTHS = {1: 1144, 2: 559, 3: 606, 4: 566, 5: 544, 7: 585}  # how many test strings have each
TAKE_LETTERS = "ABCDEFGHIJKLMNPQRSTUVWXY"  # the discs use A and B; O and Z are digits

_NAME = re.compile(rf"([FM][A-Z]+\d*)_([{''.join(WORDS)}]+)([{TAKE_LETTERS}]+)\.08")
_FOLDER = re.compile(r"CLEAN([1-4])|N([1-4])_SNR(-?\d+)")


SpeakerFilter = Callable[[str], bool]


def anyone(speaker: str) -> bool:
    return True


@dataclass(frozen=True)
class Subset:
    """A folder of one noise, counted from 1, at one SNR; or, without an SNR, of its clean speech."""

    noise: int
    snr: int | None

    @property
    def folder(self) -> str:
        return f"CLEAN{self.noise}" if self.snr is None else f"N{self.noise}_SNR{self.snr}"


def subsets(num_noises: int, snrs: Sequence[int]) -> list[Subset]:
    return [Subset(noise, snr) for noise in range(1, num_noises + 1) for snr in (None, *snrs)]


class Aurora2:
    """A copy of the corpus: the folder that holds SPEECHDATA, or that folder itself, in any letter case."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder; give the one that holds Aurora-2's SPEECHDATA")
        self.root = _child(folder, "SPEECHDATA") or folder
        train = _child(self.root, "TRAIN")
        clean = train and _child(train, "CLEAN")
        if not train or not clean:
            raise InputError(f"{folder} is not Aurora-2: it has no SPEECHDATA/TRAIN/CLEAN")
        self._train, self.clean_training = train, clean

    def multi_condition_training(self) -> dict[Subset, Path]:
        found = find_subsets(_child(self._train, "MULTI") or self._train)
        if not found:
            raise InputError(
                f"{self._train} has no multi-condition folders, such as N1_SNR20 or multi/N1_SNR20"
            )
        return found

    def test_set(self, name: str) -> dict[Subset, Path]:
        """What there is of set ``A``, ``B`` or ``C``."""
        folder = _child(self.root, f"TEST{name}")
        return find_subsets(folder) if folder else {}


def list_files(folder: Path) -> list[Path]:
    # Copies made on a Mac have a hidden ._NAME.08 beside each file.
    files = [path for path in folder.iterdir() if path.suffix == ".08" and not path.name.startswith(".")]
    if not files:
        raise InputError(f"{folder} has no *.08 files")
    return sorted(files, key=lambda path: path.name.upper())


def parse_name(path: Path) -> tuple[str, str, str]:
    """The speaker, whose first letter is the sex, the digits and the take."""
    match = _NAME.fullmatch(path.name.upper())
    if not match:
        raise InputError(f"{path}: an Aurora-2 name gives sex, speaker, digits and take, as in FAK_1ZA.08")
    return match[1], match[2], match[3]


def read_utterance(path: Path) -> Utterance:
    speaker, digits, take = parse_name(path)
    audio = Waveform(read_samples(path), RATE)
    return Utterance(
        f"{speaker}-{digits}{take}", speaker, [WORDS[d] for d in digits], audio, speaker[0].lower()
    )


def read_folder(folder: Path, wanted: SpeakerFilter = anyone) -> Iterator[Utterance]:
    return (read_utterance(path) for path in list_files(folder) if wanted(parse_name(path)[0]))


def read_samples(path: Path) -> Floats:
    """Headerless 16-bit audio in either byte order: the wrong one turns fine detail into loud noise."""
    data = path.read_bytes()
    if not data or len(data) % 2:
        raise InputError(f"{path} has {len(data)} bytes, which is not 16-bit audio; copy it again")
    orders = np.frombuffer(data, ">i2"), np.frombuffer(data, "<i2")
    return min(orders, key=lambda samples: np.abs(samples[::7].astype(np.int32)).sum()).astype(np.float32)


def write_samples(path: Path, samples: Floats) -> None:
    """Big-endian, as on the discs. The samples must fit in 16 bits."""
    path.write_bytes(np.rint(samples).astype(">i2").tobytes())


def _child(folder: Path, name: str) -> Path | None:
    return min(
        (path for path in folder.iterdir() if path.name.upper() == name and path.is_dir()), default=None
    )


def find_subsets(folder: Path) -> dict[Subset, Path]:
    found = {}
    for path in sorted(folder.iterdir(), key=lambda path: path.name.upper()):
        if (match := _FOLDER.fullmatch(path.name.upper())) and path.is_dir():
            found[Subset(int(match[1] or match[2]), int(match[3]) if match[3] else None)] = path
    return found
