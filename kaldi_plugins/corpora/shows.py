"""Broadcast shows with their transcripts, and the data directories that hold them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from kaldi_plugins.errors import InputError
from kaldi_plugins.io import Waveform
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.audio.wav import wav_bytes
from kaldi_plugins.io.kaldi.data_dir import write_spk2utt
from kaldi_plugins.io.kaldi.segments import Segment, segment_key, write_segments
from kaldi_plugins.io.nist.labels import Label, longest_within, write_labels
from kaldi_plugins.io.nist.timed import MONO, Region, StmSegment, write_stm, write_uem
from kaldi_plugins.io.streams import open_output
from kaldi_plugins.io.text import write_map


class Turn(NamedTuple):
    """A segment of the transcript. It has no words if nobody speaks."""

    start: float
    end: float
    speaker: str
    words: Sequence[str]


@dataclass(frozen=True)
class Show:
    key: str
    audio: Waveform | str
    """Samples, or the entry for ``wav.scp``."""
    turns: Sequence[Turn]
    labels: Sequence[Label]
    transcribed: Sequence[tuple[float, float]]
    """The regions in which all speech is in ``turns``."""


def write_show_dir(directory: Path, shows: Iterable[Show]) -> int:
    """Write a data directory with ``stm``, ``uem`` and ``labels``, and return its number of segments.

    Each segment is its own speaker, as it is after automatic segmentation; the STM has the real ones.
    """
    directory.mkdir(parents=True, exist_ok=True)
    audio, labels, regions = {}, {}, []
    references: list[StmSegment] = []
    with all_or_nothing():
        for show in shows:
            audio[show.key] = _audio_entry(show, directory)
            labels[show.key] = show.labels
            regions += [Region(show.key, MONO, *times) for times in show.transcribed]
            references += _references(show)
        spoken = _by_key(segment for segment in references if segment.words)
        if not spoken:
            raise InputError(f"{directory}: there is no transcribed speech to put in it")
        segments = [Segment(key, s.recording, s.start, s.end) for key, s in sorted(spoken.items())]
        write_segments(directory / "segments", segments)
        write_map(directory / "wav.scp", audio)
        write_map(directory / "text", {key: " ".join(segment.words) for key, segment in spoken.items()})
        write_map(directory / "utt2spk", {key: key for key in spoken})
        write_spk2utt(directory, {key: key for key in spoken})
        write_stm(directory / "stm", references)
        write_uem(directory / "uem", regions)
        write_labels(directory / "labels", labels)
    return len(spoken)


def _by_key(segments: Iterable[StmSegment]) -> dict[str, StmSegment]:
    """Two people who speak at once may have the same times."""
    keyed, uses = {}, Counter[str]()
    for segment in segments:
        uses[key := segment_key(segment.recording, segment.start, segment.end)] += 1
        keyed[key if uses[key] == 1 else f"{key}-{uses[key]}"] = segment
    return keyed


def _audio_entry(show: Show, directory: Path) -> str:
    if isinstance(show.audio, str):
        return show.audio
    path = (directory / "data" / f"{show.key}.wav").absolute()
    path.parent.mkdir(exist_ok=True)
    with open_output(path) as stream:
        stream.write(wav_bytes(show.audio.samples, show.audio.rate))
    return str(path)


def _references(show: Show) -> Iterator[StmSegment]:
    def subsets(label: Label) -> tuple[str, ...]:
        if label.sex == "-":
            return ("nobody",)
        music = "music" if "music" in label.background else "no-music"
        return music, "narrowband" if label.channel == "telephone" else "wideband"

    for start, end, speaker, words in show.turns:
        labels = longest_within(show.labels, start, end, subsets) or ("unlabelled",)
        yield StmSegment(show.key, MONO, start, end, speaker, labels, tuple(words))
