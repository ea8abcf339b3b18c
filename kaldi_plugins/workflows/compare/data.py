"""The user's test set: a Kaldi data directory, or audio files with their transcripts beside them."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.audio.plain_files import keyed_audio_files
from kaldi_plugins.io.audio.recording import Recording, open_recording
from kaldi_plugins.io.kaldi.segments import MAX_OVERSHOOT, Segment, read_segments
from kaldi_plugins.io.text import read_lines, read_map, read_transcripts
from kaldi_plugins.run.workers import ordered_map

_TRANSCRIPT_ENDINGS = (".txt", ".TXT", ".lab")
_BLOCK_SAMPLES = 1 << 20
_log = logging.getLogger(__name__)


class AudioFacts(NamedTuple):
    """What one pass over a recording finds."""

    rate: int
    channels: int
    length: int
    digest: str


@dataclass(frozen=True)
class EvaluationSet:
    """All its tables are by utterance, but ``recordings``. Every utterance has audio and a transcript."""

    path: Path
    recordings: Mapping[str, str | Path]
    segments: Mapping[str, Segment]
    references: Mapping[str, Sequence[str]]
    utt2spk: Mapping[str, str]
    utt2uniq: Mapping[str, str]

    @classmethod
    def read(cls, path: Path) -> "EvaluationSet":
        if not path.exists():
            raise InputError(
                f"there is no {path}; give a data directory, or a folder of audio and transcripts"
            )
        if path.is_file():
            raise InputError(f"{path} is a file; give a data directory, or a folder of audio and transcripts")
        recordings, segments, references, speakers = (_listed if is_data_dir(path) else _plain_files)(path)
        speakers |= _optional_map(path / "utt2spk")
        keys = sorted(segments.keys() & references.keys())
        if not any(references[key] for key in keys):
            raise InputError(
                f"{path} has no audio with a transcript; are the keys of its text those of its audio?"
            )
        for lacking, kept, what in (segments, references, "transcript"), (references, segments, "audio"):
            if lone := lacking.keys() - kept.keys():
                _log.warning("%s has no %s for %s; left out", path, what, some_of(lone))
        return cls(
            path,
            {segments[key].recording: recordings[segments[key].recording] for key in keys},
            {key: segments[key] for key in keys},
            {key: references[key] for key in keys},
            {key: speakers.get(key) or key for key in keys},
            _optional_map(path / "utt2uniq"),
        )

    def survey(self, nj: int) -> dict[str, AudioFacts]:
        """Read all audio once, to find a bad file before hours of decoding, and to see a changed one."""
        facts = dict(zip(self.recordings, ordered_map(self._facts_of, self.recordings, nj), strict=True))
        for key, segment in self.segments.items():
            found = facts[segment.recording]
            if max(segment.start, segment.end) > (duration := found.length / found.rate) + MAX_OVERSHOOT:
                raise InputError(
                    f"{self.path / 'segments'}: {key} runs from {segment.start:g} to {segment.end:g} s, but "
                    f"{segment.recording} lasts {duration:g} s"
                )
        return facts

    def samples(self, recording: str, channel: int | None) -> Floats:
        """A whole recording, as (samples, channels): one channel, or all if None."""
        with self._open(recording) as audio:
            return audio.read_channels() if channel is None else audio.read(channel).samples[:, None]

    def _facts_of(self, recording: str) -> AudioFacts:
        digest, length = hashlib.sha256(), 0
        with self._open(recording) as audio:
            while len(block := audio.read_channels(length, length + _BLOCK_SAMPLES)):
                digest.update(block.tobytes())
                length += len(block)
            return AudioFacts(audio.rate, audio.channels, length, digest.hexdigest()[:16])

    @contextmanager
    def _open(self, recording: str) -> Iterator[Recording]:
        with blame(recording), open_recording(self.recordings[recording]) as audio:
            yield audio


def is_data_dir(path: Path) -> bool:
    return (path / "wav.scp").exists()


def span_of(segment: Segment, facts: AudioFacts) -> slice:
    """In samples, rounded as Kaldi's ``extract-segments`` does."""
    start, end = (min(int(time * facts.rate + 0.5), facts.length) for time in (segment.start, segment.end))
    return slice(start, facts.length if segment.end == -1 else end)


def some_of(keys: set[str]) -> str:
    return f"'{min(keys)}'" if len(keys) == 1 else f"{len(keys)} utterances (such as '{min(keys)}')"


class _Lists(NamedTuple):
    recordings: Mapping[str, str | Path]
    segments: dict[str, Segment]
    references: dict[str, list[str]]
    speakers: dict[str, str]


def _listed(folder: Path) -> _Lists:
    if not (folder / "text").exists():
        raise InputError(f"{folder} has no file 'text'; errors cannot be counted without transcripts")
    recordings = read_map(folder / "wav.scp")
    segments = _whole(recordings)
    if (folder / "segments").exists():
        segments = {
            each.key: each for each in read_segments(folder / "segments") if each.recording in recordings
        }
    return _Lists(recordings, segments, read_transcripts(folder / "text"), {})


def _plain_files(folder: Path) -> _Lists:
    """``a.wav`` has its words in ``a.txt``, or in a line of a ``text`` or LibriSpeech's ``*.trans.txt``."""
    if (folder / "feats.scp").exists():
        raise InputError(f"{folder} has features but no wav.scp; the stages and noise need its audio")
    files = {key: Path(file) for key, file in keyed_audio_files([str(folder)]).items()}
    listed: dict[Path, dict[str, list[str]]] = defaultdict(dict)
    for table in sorted(filter(Path.is_file, [*folder.rglob("text"), *folder.rglob("*.trans.txt")])):
        listed[table.parent] |= read_transcripts(table)
    references = {}
    for key, file in files.items():
        names = (
            name for end in _TRANSCRIPT_ENDINGS for name in (file.with_suffix(end), Path(f"{file}{end}"))
        )
        if beside := next(filter(Path.is_file, names), None):
            references[key] = [word for line in read_lines(beside) for word in line.fields()]
        elif (words := listed[file.parent].get(file.stem, listed[folder].get(key))) is not None:
            references[key] = words
    if not references:
        example = next(iter(files.values()))
        raise InputError(
            f"{folder} has no transcripts; put the words of {example} in {example.with_suffix('.txt')}"
        )
    speakers = {
        key: file.relative_to(folder).parts[0] for key, file in files.items() if file.parent != folder
    }
    return _Lists(
        files, _whole(files), references, {key: "_".join(name.split()) for key, name in speakers.items()}
    )


def _whole(recordings: Mapping[str, object]) -> dict[str, Segment]:
    return {key: Segment(key, key, 0, -1) for key in recordings}


def _optional_map(path: Path) -> dict[str, str]:
    return read_map(path) if path.exists() else {}
