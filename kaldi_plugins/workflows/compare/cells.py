"""Decoding each system in each condition, in batches that are kept on disk.

A batch's file has its words and two digests. While that of its inputs holds, nothing is done. Otherwise the
stages run again, and the recogniser does only if the digest of what it would hear has changed too.
"""

import dataclasses
import hashlib
import json
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kaldi_plugins import __version__
from kaldi_plugins.arrays import FULL_SCALE, Floats
from kaldi_plugins.augment.augmenter import Augmenter, babble_talkers
from kaldi_plugins.augment.options import ORIGINAL, AugmentOptions
from kaldi_plugins.augment.recordings import BABBLE, find_noises, find_rooms
from kaldi_plugins.errors import InputError
from kaldi_plugins.io import Waveform
from kaldi_plugins.io.audio.recording import Recording
from kaldi_plugins.io.resources import code_checksum
from kaldi_plugins.io.text import write_lines
from kaldi_plugins.workflows.compare.data import AudioFacts, EvaluationSet, span_of
from kaldi_plugins.workflows.compare.systems import System, file_stamps
from kaldi_plugins.workflows.recognisers import Recogniser, RecogniserError, Utterance, Word

_FORMAT_VERSION = 1
_log = logging.getLogger(__name__)


class Cell(NamedTuple):
    system: str
    condition: str


class Task(NamedTuple):
    """Batches of one cell that share recordings, so that each recording goes through the stages once."""

    cell: Cell
    batches: list[list[str]]


class Decoded(NamedTuple):
    words: dict[str, list[str]]
    """An utterance that the recogniser left out has no entry."""
    fault: str | None = None


class _StageError(InputError):
    """It costs only its own row."""


class Cells:
    def __init__(
        self,
        data: EvaluationSet,
        facts: Mapping[str, AudioFacts],
        recogniser: Recogniser,
        systems: Sequence[System],
        options: AugmentOptions,
        folder: Path,
    ) -> None:
        self._data, self._facts, self._recogniser = data, facts, recogniser
        self._options, self._folder = options, folder
        self.systems = {each.name: each for each in systems}
        self.conditions = {each.name: each for each in (ORIGINAL, *options.conditions())}
        self.all = [Cell(system, condition) for condition in self.conditions for system in self.systems]
        self._augmenter = Augmenter(options, self._babble_talkers)
        self._batches = recogniser.batches(data.segments, data.utt2spk.__getitem__, self.seconds)
        self._recogniser_identity = [_FORMAT_VERSION, __version__, recogniser.identity]
        code = code_checksum()
        self._system_digests = {each.name: _digest([code, each.identity()]) for each in systems}

    def seconds(self, key: str) -> float:
        segment = self._data.segments[key]
        span = span_of(segment, facts := self._facts[segment.recording])
        return (span.stop - span.start) / facts.rate

    def unfinished(self) -> list[Task]:
        """A batch that failed, or lacks an utterance, is tried again."""
        tasks = []
        for cell in self.all:
            batches = [batch for batch in self._batches if not self._is_finished(cell, batch)]
            tasks += [Task(cell, group) for group in self._sharing_recordings(batches)]
        return tasks

    def try_noises(self, tasks: Sequence[Task]) -> None:
        """A silent or unreadable noise is better reported now than after hours, or in a job's log."""
        needed = {self.conditions[task.cell.condition] for task in tasks} - {ORIGINAL}
        one_a_noise = {each.noise: each for each in self.conditions.values() if each in needed}
        if one_a_noise:
            key = max(list(self._data.segments)[:10], key=self.seconds)
            list(self._augmenter.in_conditions(key, self._speech(key), list(one_a_noise.values())))

    def decode(self, task: Task) -> str | None:
        """Store the words of its batches. If a stage or the recogniser fails, store and return the cause."""
        cell, ready = task.cell, dict[str, Utterance]()
        wanted = [key for batch in task.batches for key in batch]
        for batch in task.batches:
            record: dict[str, Any] = {"inputs": self._inputs_digest(cell, batch)}
            try:
                for key in batch:
                    if key not in ready:
                        ready |= self._beside(key, wanted, cell)
                record |= self._recognise(cell, batch, [ready.pop(key) for key in batch])
            except (_StageError, RecogniserError) as error:
                record["fault"] = str(error)
            (path := self._path(cell, batch)).parent.mkdir(parents=True, exist_ok=True)
            write_lines(path, [json.dumps(record)])
            if "fault" in record:
                return record["fault"]
        return None

    def decoded(self, cell: Cell) -> Decoded:
        records = [(self._stored(cell, batch), self._inputs_digest(cell, batch)) for batch in self._batches]
        current = [record for record, inputs in records if record.get("inputs") == inputs]
        if faults := [record["fault"] for record in current if "fault" in record]:
            return Decoded({}, faults[0])
        if len(current) < len(records):
            return Decoded({}, "it was not all decoded; did its files change during the run?")
        return Decoded({key: words for record in current for key, words in record["words"].items()})

    def _beside(self, key: str, wanted: Sequence[str], cell: Cell) -> dict[str, Utterance]:
        """The wanted utterances of this one's recording and channel, as the recogniser will get them.

        A stage gets the recording whole, as in the steps. Noise is added by utterance, as in augment-data.
        """
        system, condition = self.systems[cell.system], self.conditions[cell.condition]
        segments, own = self._data.segments, self._data.segments[key]
        facts, is_original = self._facts[own.recording], condition is ORIGINAL
        samples = self._samples(key, all_channels=is_original and system.pipe.all_channels)
        whole = _through(system, samples, facts.rate) if is_original else samples[:, 0]
        utterances = {}
        for each in wanted:
            if (segments[each].recording, segments[each].channel) == (own.recording, own.channel):
                cut, speaker = whole[span_of(segments[each], facts)].copy(), self._data.utt2spk[each]
                if not is_original and len(cut):
                    (heard,) = self._augmenter.in_conditions(
                        each, Waveform(cut, facts.rate), [condition], speaker
                    )
                    cut = _through(system, _as_written(heard.T), facts.rate)
                utterances[each] = Utterance(each, speaker, Waveform(cut, facts.rate))
        return utterances

    def _samples(self, key: str, *, all_channels: bool = False) -> Floats:
        """Its whole recording. A channel that the segment or the user names is the only one."""
        segment = self._data.segments[key]
        channel = self._options.channel if segment.channel is None else segment.channel
        return self._data.samples(
            segment.recording, None if all_channels and channel < 0 else max(channel, 0)
        )

    def _recognise(self, cell: Cell, batch: list[str], utterances: list[Utterance]) -> dict[str, Any]:
        system, stored = self.systems[cell.system], self._stored(cell, batch)
        recogniser: Any = self._recogniser
        arrays = {each.key: each.audio.samples for each in utterances}
        if system.pipe.changes_features:
            arrays = {each.key: recogniser.features(each) for each in utterances}
            with _running(system):
                arrays = {
                    key: system.pipe.features(each) if len(each) else each for key, each in arrays.items()
                }
        heard = _digest(
            [(each.speaker, each.audio.rate, _digest_of(arrays[each.key])) for each in utterances]
        )
        if stored.get("heard") == heard and len(stored["words"]) == len(batch):
            return {"heard": heard, "words": stored["words"]}
        found: dict[str, list[Word]]
        if system.pipe.changes_features:
            found = recogniser.decode(arrays, {each.key: each.speaker for each in utterances})
        else:
            found = recogniser.recognise(utterances)
        return {"heard": heard, "words": {key: [word.text for word in words] for key, words in found.items()}}

    def _is_finished(self, cell: Cell, batch: list[str]) -> bool:
        stored = self._stored(cell, batch)
        is_whole = len(stored.get("words", ())) == len(batch)
        return is_whole and stored.get("inputs") == self._inputs_digest(cell, batch)

    def _path(self, cell: Cell, batch: list[str]) -> Path:
        return self._folder.joinpath(*cell, f"{_digest([self._recogniser_identity, batch])}.json")

    def _stored(self, cell: Cell, batch: list[str]) -> dict[str, Any]:
        try:
            return json.loads(self._path(cell, batch).read_bytes())
        except (FileNotFoundError, ValueError):
            return {}

    def _inputs_digest(self, cell: Cell, batch: list[str]) -> str:
        segments = [self._data.segments[key] for key in batch]
        speech = [(each, self._facts[each.recording], self._data.utt2spk[each.key]) for each in segments]
        made_by = self._system_digests[cell.system], self._condition_digests[cell.condition]
        return _digest([*made_by, self._options.channel, speech])

    @cached_property
    def _condition_digests(self) -> dict[str, str]:
        """Each holds its own noise and SNR alone, so that adding another leaves it be."""
        options = self._options
        fields = (field.name for field in dataclasses.fields(AugmentOptions))
        shared = [getattr(options, name) for name in fields if name not in ("noise", "snrs")]
        if options.rooms and options.rooms != "simulated":
            shared += map(_stamp_of, find_rooms(options.rooms).values())
        noises = (
            {name: _stamp_of(origin) for name, origin in find_noises(options.noise).items()}
            if options.noise
            else {}
        )
        noises.setdefault(BABBLE, []).append(_digest([self._facts, self._data.segments]))
        digests = {
            name: _digest([shared, each, noises.get(str(each.noise))])
            for name, each in self.conditions.items()
        }
        return digests | {ORIGINAL.name: ""}

    def _sharing_recordings(self, batches: list[list[str]]) -> list[list[list[str]]]:
        """The connected components of the graph in which batches are joined by their recordings."""
        group_of: dict[str, int] = {}
        groups: dict[int, list[list[str]]] = {}
        for index, batch in enumerate(batches):
            joined = {group_of.get(self._data.segments[key].recording, -1) for key in batch}
            groups[index] = [each for old in sorted(joined & groups.keys()) for each in groups.pop(old)] + [
                batch
            ]
            group_of |= {self._data.segments[key].recording: index for each in groups[index] for key in each}
        return list(groups.values())

    def _babble_talkers(self) -> Iterator[Waveform]:
        return map(self._speech, sorted(babble_talkers(list(self._data.segments), self._options.seed)))

    def _speech(self, key: str) -> Waveform:
        segment = self._data.segments[key]
        facts = self._facts[segment.recording]
        return Waveform(self._samples(key)[span_of(segment, facts), 0].copy(), facts.rate)


def _through(system: System, samples: Floats, rate: int) -> Floats:
    """(samples, channels) through the system's stages on audio, to the one channel that is decoded."""
    given = samples if system.pipe.all_channels and samples.shape[1] > 1 else samples[:, 0]
    if not system.commands or not len(samples):
        return samples[:, 0]
    with _running(system):
        result = system.pipe.audio(given, rate)
    return _as_written(result if result.ndim == 1 else result[:, 0])


def _as_written(samples: Floats) -> Floats:
    """What a 16-bit file would hold, since that is what the steps give a recogniser."""
    return np.clip(np.rint(samples), -FULL_SCALE, FULL_SCALE - 1)


@contextmanager
def _running(system: System) -> Iterator[None]:
    """A plug-in may fail in any way."""
    try:
        yield
    except Exception as error:
        _log.debug("%s failed", system.name, exc_info=True)
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise _StageError(f"the stage failed: {kind}{error}") from None


def _stamp_of(origin: Path | str | Recording | None) -> list[object]:
    if isinstance(origin, Recording):
        return [_digest_of(origin.read_channels())]
    return [str(origin), *file_stamps(map(Path, [str(origin), *str(origin).replace(":", " ").split()]))]


def _digest(description: object) -> str:
    return hashlib.sha256(ascii(description).encode()).hexdigest()[:16]


def _digest_of(array: Floats) -> str:
    return hashlib.sha256(array.tobytes()).hexdigest()
