"""CMU's AN4: spelled names, numbers and a few commands, at 16 kHz."""

import re
from itertools import dropwhile
from pathlib import Path, PurePosixPath

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io import Waveform, read_audio
from kaldi_plugins.io.audio.recording import open_recording
from kaldi_plugins.io.kaldi.data_dir import Utterance
from kaldi_plugins.io.text import read_lines

RATE = 16000
_HELD_OUT = {"f": 3, "m": 7}  # as in the test set


def require_an4(folder: Path) -> None:
    for name in "an4.dic", "an4_train.fileids", "an4_test.fileids":
        if not (folder / "etc" / name).is_file():
            raise InputError(f"{folder} is not AN4: it has no etc/{name}")


def read_an4(folder: Path, part: str) -> list[Utterance]:
    """The utterances of ``train`` or ``test``, with keys such as ``fash-an251-b``."""
    transcription = folder / "etc" / f"an4_{part}.transcription"
    transcripts = {}
    for line in read_lines(transcription):
        *words, name = line.fields()
        if not re.fullmatch(r"\(.+\)", name):
            raise InputError(f"{line.place}: it should end with the utterance's name in brackets")
        transcripts[name[1:-1]] = [word for word in words if word not in ("<s>", "</s>")]
    utterances = []
    for line in read_lines(folder / "etc" / f"an4_{part}.fileids"):
        name = PurePosixPath(line.text).name
        match = re.fullmatch(r"(\w+)-([fm]\w+)-(\w+)", name)
        if not match:
            raise InputError(f"{line.place}: '{name}' is not a name such as an251-fash-b")
        if name not in transcripts:
            raise InputError(f"{line.place}: {transcription} has no line for {name}")
        prompt, speaker, channel = match.groups()
        audio = _audio(folder / "wav" / line.text)
        utterances.append(
            Utterance(f"{speaker}-{prompt}-{channel}", speaker, transcripts[name], audio, speaker[0])
        )
    return sorted(utterances, key=lambda utterance: utterance.key)


def development_speakers(training: list[Utterance]) -> set[str]:
    """Three women and seven men, evenly spaced through the names of each; never more than half."""
    chosen = set()
    for sex, wanted in _HELD_OUT.items():
        speakers = sorted({utterance.speaker for utterance in training if utterance.sex == sex})
        count = min(wanted, len(speakers) // 2)
        chosen |= {speakers[(2 * index + 1) * len(speakers) // (2 * count)] for index in range(count)}
    return chosen


def read_lexicon(folder: Path) -> list[tuple[str, list[str]]]:
    entries = (line.fields() for line in read_lines(folder / "etc" / "an4.dic"))
    return [(re.sub(r"\(\d+\)$", "", word), phones) for word, *phones in entries]


def read_language_model(folder: Path) -> list[str]:
    """The lines of the ARPA model, without its preamble, which describes some other model."""
    paths = [folder / "etc" / name for name in ("an4.lm", "an4.ug.lm")]  # the second in older releases
    path = next(filter(Path.is_file, paths), paths[0])
    texts = (line.text for line in read_lines(path, keep_blank=True))
    lines = list(dropwhile(lambda text: text != "\\data\\", texts))
    if not lines:
        raise InputError(f"{path} is not an ARPA model: it has no \\data\\ line")
    return lines


def _audio(stem: Path) -> Path | Waveform:
    """A WAV file to point at, or the samples of a form that Kaldi does not read."""
    paths = [stem.with_suffix(suffix) for suffix in (".wav", ".sph", ".flac")]
    path = next(filter(Path.is_file, paths), paths[0])
    with open_recording(path) as recording, blame(str(path)):
        if recording.rate != RATE:
            raise InputError(f"it is sampled at {recording.rate} Hz, but AN4 at {RATE}")
    return path if path.suffix == ".wav" else read_audio(path)
