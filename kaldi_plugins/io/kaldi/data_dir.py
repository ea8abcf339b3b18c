"""Kaldi's data directories."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.audio.recording import Waveform
from kaldi_plugins.io.kaldi.table_writer import TableWriter
from kaldi_plugins.io.kaldi.wav_scp import file_entry
from kaldi_plugins.io.text import write_map


@dataclass(frozen=True)
class Utterance:
    """One utterance of a corpus. Kaldi's scripts want its key to start with its speaker."""

    key: str
    speaker: str
    words: Sequence[str]
    audio: Waveform | Path
    """Samples, or a 16-bit WAV file to point at."""
    sex: str | None = None
    """``m`` or ``f``."""
    condition: str | None = None
    """The test condition that it is scored under, for ``utt2cond``."""


def write_data_dir(directory: Path, utterances: Iterable[Utterance]) -> int:
    """Write a sorted data directory, and return its size. Samples stream into ``data/wav.ark``."""
    (directory / "data").mkdir(parents=True, exist_ok=True)
    archive = (directory / "data" / "wav.ark").absolute()
    maps: dict[str, dict[str, object]] = defaultdict(dict)
    with all_or_nothing(), TableWriter(f"ark:{archive}") as writer:
        for utterance in utterances:
            key, audio = utterance.key, utterance.audio
            if key in maps["utt2spk"]:
                raise InputError(f"{directory}: duplicate utterance '{key}'")
            if isinstance(audio, Waveform):
                maps["wav.scp"][key] = f"{archive}:{writer.write(key, audio)}"
            else:
                maps["wav.scp"][key] = file_entry(audio)
            maps["utt2spk"][key] = utterance.speaker
            maps["text"][key] = " ".join(utterance.words)
            if utterance.sex:
                maps["spk2gender"][utterance.speaker] = utterance.sex
            if utterance.condition:
                maps["utt2cond"][key] = utterance.condition
        if not maps:
            raise InputError(f"{directory}: there are no utterances to put in it")
        for name, values in maps.items():
            write_map(directory / name, values)
        write_spk2utt(directory, {key: str(speaker) for key, speaker in maps["utt2spk"].items()})
    return len(maps["utt2spk"])


def utterances_by_speaker(utt2spk: Mapping[str, str]) -> dict[str, list[str]]:
    spk2utt = defaultdict(list)
    for key in sorted(utt2spk):
        spk2utt[utt2spk[key]].append(key)
    return dict(sorted(spk2utt.items()))


def write_spk2utt(directory: Path, utt2spk: Mapping[str, str]) -> None:
    spk2utt = utterances_by_speaker(utt2spk)
    write_map(directory / "spk2utt", {speaker: " ".join(keys) for speaker, keys in spk2utt.items()})
