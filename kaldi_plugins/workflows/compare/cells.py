"""Decoding each system in each condition, in batches that are kept on disk."""

import dataclasses
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kaldi_plugins.arrays import FULL_SCALE, Floats
from kaldi_plugins.augment.augmenter import Augmenter, babble_talkers
from kaldi_plugins.augment.options import ORIGINAL, AugmentOptions
from kaldi_plugins.augment.recordings import BABBLE, find_noises, find_rooms
from kaldi_plugins.errors import InputError
from kaldi_plugins.io import Waveform
from kaldi_plugins.io.audio.recording import Recording
from kaldi_plugins.io.resources import code_checksum
from kaldi_plugins.workflows.compare.data import AudioFacts, EvaluationSet, span_of
from kaldi_plugins.workflows.compare.store import Cell, Record, Store, array_digest, digest, file_stamps
from kaldi_plugins.workflows.compare.systems import System
from kaldi_plugins.workflows.recognisers import Recogniser, RecogniserError, Utterance

_log = logging.getLogger(__name__)


class Task(NamedTuple):
    """Batches of one cell that share recordings, so that each recording goes through the stages once."""

    cell: Cell
    batches: list[list[str]]


class Decoded(NamedTuple):
    words: Mapping[str, Sequence[str]]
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
        self._options = options
        self.systems = {each.name: each for each in systems}
        self.conditions = {each.name: each for each in (ORIGINAL, *options.conditions())}
        self.all = [Cell(system, condition) for condition in self.conditions for system in self.systems]
        self._augmenter = Augmenter(options, self._babble_talkers)
        self._batches = recogniser.batches(data.segments, data.utt2spk.__getitem__, self.seconds)
        self._store = Store(folder, recogniser.settings)
        code = code_checksum()
        self._system_digests = {each.name: digest([code, each.identity()]) for each in systems}

    def seconds(self, key: str) -> float:
        segment = self._data.segments[key]
        span = span_of(segment, facts := self._facts[segment.recording])
        return (span.stop - span.start) / facts.rate

    def unfinished(self) -> list[Task]:
        tasks, stamps = [], self._recogniser.stamps()
        for cell in self.all:
            batches = [
                batch
                for batch in self._batches
                if self._store.reusable(cell, batch, stamps).inputs != self._inputs_digest(cell, batch)
            ]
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
            try:
                for key in batch:
                    if key not in ready:
                        ready |= self._prepare(key, wanted, cell)
                record = self._recognise(cell, [ready.pop(key) for key in batch])
            except (_StageError, RecogniserError) as error:
                record = Record(fault=str(error))
            self._store.write(cell, batch, record._replace(inputs=self._inputs_digest(cell, batch)))
            if record.fault:
                return record.fault
        return None

    def decoded(self, cell: Cell) -> Decoded:
        """After all that was ``unfinished`` has been decoded, or given up for a fault."""
        records = [self._store.read(cell, batch) for batch in self._batches]
        found = [record for record in records if record]
        if faults := [record.fault for record in found if record.fault]:
            return Decoded({}, faults[0])
        if len(found) < len(records):
            return Decoded({}, "it was not all decoded; did the recogniser's settings change during the run?")
        return Decoded({key: words for record in found for key, words in record.words.items()})

    def _prepare(self, key: str, wanted: Sequence[str], cell: Cell) -> dict[str, Utterance]:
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

    def _recognise(self, cell: Cell, utterances: list[Utterance]) -> Record:
        system, speakers = self.systems[cell.system], {each.key: each.speaker for each in utterances}
        kaldi: Any = self._recogniser  # no other kind gets stages on features
        arrays = {each.key: each.audio.samples for each in utterances}
        if system.pipe.changes_features:
            arrays = {each.key: kaldi.features(each) for each in utterances}
            with _running(system):
                arrays |= {key: system.pipe.features(each) for key, each in arrays.items() if len(each)}
        heard = digest([speakers, [(each.audio.rate, array_digest(arrays[each.key])) for each in utterances]])
        stamps = self._recogniser.stamps()
        if (stored := self._store.reusable(cell, list(speakers), stamps)).heard == heard:
            return stored
        if system.pipe.changes_features:
            found = kaldi.decode(arrays, speakers)
        else:
            found = self._recogniser.recognise(utterances)
        words = {key: [word.text for word in each] for key, each in found.items()}
        return Record(heard=heard, files=sorted(stamps & self._recogniser.stamps()), words=words)

    def _inputs_digest(self, cell: Cell, batch: list[str]) -> str:
        segments = [self._data.segments[key] for key in batch]
        speech = [(each, self._facts[each.recording], self._data.utt2spk[each.key]) for each in segments]
        made_by = self._system_digests[cell.system], self._condition_digests[cell.condition]
        return digest([*made_by, self._options.channel, speech])

    @cached_property
    def _condition_digests(self) -> dict[str, str]:
        """Each holds its own noise and SNR alone, so that adding another leaves it be."""
        options = self._options
        fields = (field.name for field in dataclasses.fields(AugmentOptions))
        shared = [getattr(options, name) for name in fields if name not in ("noise", "snrs")]
        if options.rooms and options.rooms != "simulated":
            shared += map(_stamp_of, find_rooms(options.rooms).values())
        origins = find_noises(options.noise) if options.noise else {}
        noises = {name: _stamp_of(origin) for name, origin in origins.items()}
        noises.setdefault(BABBLE, []).append(digest([self._facts, self._data.segments]))
        digests = {
            name: digest([shared, each, noises.get(str(each.noise))])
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
    if not system.commands or not len(samples):
        return samples[:, 0]
    given = samples if system.pipe.all_channels and samples.shape[1] > 1 else samples[:, 0]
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
        return [array_digest(origin.read_channels())]
    return [str(origin), *file_stamps(map(Path, [str(origin), *str(origin).replace(":", " ").split()]))]
