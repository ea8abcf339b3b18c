"""One recording: segment, diarise, restore if asked, and recognise speaker by speaker."""

import hashlib
import logging
import math
import os
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np

from kaldi_plugins.arrays import FULL_SCALE, Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.audio.lazy_channel import LazyChannel
from kaldi_plugins.io.audio.recording import Recording, Waveform
from kaldi_plugins.io.audio.writer import headroom_gain
from kaldi_plugins.io.kaldi.segments import segment_key
from kaldi_plugins.io.streams import FileName, temporary_space
from kaldi_plugins.options import option
from kaldi_plugins.restore import RestoreStream
from kaldi_plugins.run.audio import InputOptions, Source, open_inputs
from kaldi_plugins.run.workers import ordered_map
from kaldi_plugins.segment import SegmentOptions, load_segmenter, segment_audio
from kaldi_plugins.segment.options import ModelOptions, SpeakerOptions
from kaldi_plugins.segment.speakers.channels import segment_channels
from kaldi_plugins.segment.speakers.external import load_embedder
from kaldi_plugins.workflows.recognisers import Recogniser, Utterance, Word, open_recogniser
from kaldi_plugins.workflows.transcribe.checkpoints import Checkpoints, digest
from kaldi_plugins.workflows.transcribe.transcript import Segment, Transcript

# Enough for CMVN, fMLLR and i-vectors. A speaker with more is split, which bounds memory and a kill's cost.
_ADAPTATION_SECONDS = 600
_JOINED_PAUSE, _BLOCK_SECONDS = 2.0, 20
_BAR = "{l_bar}{bar}| {n:.0f}/{total:.0f} s of speech [{elapsed}<{remaining}]"
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class _Cutting(ModelOptions, SpeakerOptions):
    speakers: int | str | None = option(
        "auto", "auto counts the speakers of each recording; or give their number, or MIN-MAX"
    )


@dataclass(frozen=True, kw_only=True)
class TranscribeOptions(_Cutting, InputOptions):
    """The options of ``transcribe`` that are not the recogniser's, nor outputs."""

    channel: int | Literal["each"] = option(
        -1, "Channel to read, from 0; -1 mixes a file's; each takes a call's channels as its parties", low=-1
    )
    restore: bool | Literal["full", "gentle"] = option(
        False, "Denoise and dereverberate: =full or =gentle; alone, it is gentle for Whisper, else full"
    )
    beamform: bool = option(False, "With --restore, take a file's channels as microphones, and beamform")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.beamform and (not self.restore or self.channel != -1):
            raise InputError("--beamform takes all the channels; give it with --restore, and no --channel")


def transcribe(
    path: FileName,
    recogniser: Recogniser | FileName,
    options: TranscribeOptions | None = None,
    *,
    nj: int = 1,
    work_dir: FileName | None = None,
) -> Transcript:
    """The words of an audio or video file. ``recogniser`` is what ``--recogniser`` takes, or an open one.

    With a ``work_dir``, finished parts are kept there, and a second call takes them up.
    """
    recogniser = recogniser if isinstance(recogniser, Recogniser) else open_recogniser(recogniser)
    transcriber = Transcriber(
        recogniser, options or TranscribeOptions(), Path(work_dir) if work_dir else None
    )
    with open_inputs([path], track=transcriber.options.track) as inputs:
        if inputs.kind != "file":
            raise InputError(f"{path} is a folder or a table; transcribe() takes one file at a time")
        with inputs.sources[0].open() as recording:
            return transcriber(inputs.sources[0], recording, nj)[0]


class Transcriber:
    def __init__(self, recogniser: Recogniser, options: TranscribeOptions, work_dir: Path | None) -> None:
        self.recogniser, self.options, self._work_dir = recogniser, options, work_dir
        cutting = {field.name: getattr(options, field.name) for field in fields(_Cutting)}
        self._cutting = SegmentOptions(**cutting)
        if options.channel == "each" and options.speakers == "auto":
            self._cutting = replace(self._cutting, speakers=None)
        if options.speaker_model:
            load_embedder(options.speaker_model)  # a bad one is refused once, and not for each file
        self._segmenter = load_segmenter()
        self._mode = recogniser.restoration if options.restore is True else options.restore or None
        self._identity = recogniser.settings, self._mode, options.beamform

    def __call__(
        self, source: Source, recording: Recording, nj: int = 1, *, progress: bool = False
    ) -> tuple[Transcript, Checkpoints]:
        """The checkpoints are for the caller to remove, once the transcript is safe."""
        if isinstance(chosen := self.options.channel, str):
            channels = {number: LazyChannel(recording, number) for number in range(recording.channels)}
        else:
            one = LazyChannel(recording, None) if self.options.beamform else source.channel(recording, chosen)
            channels = {max(chosen, 0): one}
        if recording.rate < (wanted := self.recogniser.rate or 0):
            message = "%s: its rate is %d Hz, but the recogniser was trained on %d Hz; expect more errors"
            _log.warning(message, source.name, recording.rate, wanted)
        checkpoints = Checkpoints(self._work_dir and self._work_dir / _fingerprint(source.key, channels))
        if (stored := checkpoints.load(self._cutting, _file_stamp(self._cutting.speaker_model))) is None:
            stored = self._segments(channels, recording.rate)
            checkpoints.save(stored, self._cutting, _file_stamp(self._cutting.speaker_model))
        if not (segments := list(map(Segment._make, stored))):
            _log.warning("%s: no speech was found; --speech-bias=1 keeps more", source.name)
        segments = _joined(segments, self.recogniser.window_seconds)
        found = self._recognise(source, channels, segments, checkpoints, nj, progress)
        if left_out := [segment for segment in segments if segment not in found]:
            message = "%s: the recogniser left out %d of %d segments, the first at %.2f s"
            _log.warning(message, source.name, len(left_out), len(segments), left_out[0].start)
        elif segments and not any(found.values()):
            _log.warning("%s: the recogniser found no word in its speech", source.name)
        return Transcript.of(source.key, round(recording.duration, 3), found.items()), checkpoints

    def _segments(self, channels: Mapping[int, LazyChannel], rate: int) -> list[Segment]:
        """Of the audio as it is: what restoration leaves of noise can pass for speech."""
        (first, samples), *_ = channels.items()
        if self.options.channel == "each":
            pieces = segment_channels([*channels.values()], rate, self._segmenter, self._cutting)
        else:
            pieces = segment_audio(samples, rate, self._segmenter, self._cutting, full_scale=FULL_SCALE)
        speech = (piece for piece in pieces if piece.is_speech)
        return [
            Segment(float(p.start), float(p.end), p.speaker or "speaker1", p.channel or first) for p in speech
        ]

    def _recognise(
        self,
        source: Source,
        channels: Mapping[int, LazyChannel],
        segments: Sequence[Segment],
        checkpoints: Checkpoints,
        nj: int,
        progress: bool,
    ) -> dict[Segment, list[Word]]:
        from tqdm import tqdm

        speakers = _adaptation_speakers(source.key, segments)
        keys = {each: segment_key(speakers[each], each.start, each.end) for each in segments}
        batches = self.recogniser.batches(segments, speakers.__getitem__, _seconds)
        stamps, records = (
            self.recogniser.stamps(),
            (checkpoints.load(self._identity, each) for each in batches),
        )
        stored = [each["words"] if each and stamps.issuperset(each["files"]) else None for each in records]
        words = {key: list(map(Word._make, own)) for each in stored if each for key, own in each.items()}
        waiting = [batch for batch, each in zip(batches, stored, strict=True) if each is None]
        total, left = (sum(_seconds(each) for batch in part for each in batch) for part in (batches, waiting))
        if left < total:
            _log.info("%s: resuming, with %.0f of %.0f s of speech done", source.name, total - left, total)

        def recognise(job: tuple[list[Segment], list[Utterance]]) -> dict[str, list[Word]]:
            found = self.recogniser.recognise(job[1], times=True)
            unchanged = sorted(stamps & self.recogniser.stamps())  # and so no log that it writes
            checkpoints.save({"words": found, "files": unchanged}, self._identity, job[0])
            return found

        recording = next(iter(channels.values())).recording
        rate, gain = recording.rate, headroom_gain(recording, source.name) if waiting else 1
        with ExitStack() as stack:
            is_hidden = not (progress and waiting and sys.stderr.isatty())
            bar = tqdm(
                None, source.key, total, False, initial=total - left, bar_format=_BAR, disable=is_hidden
            )
            stack.enter_context(bar)

            @cache
            def audio(channel: int) -> LazyChannel | _Restored:
                if not self._mode:
                    return channels[channel]
                return stack.enter_context(
                    closing(_Restored(channels[channel], self._mode, self.options.beamform))
                )

            def utterance(segment: Segment) -> Utterance:
                samples = audio(segment.channel)[round(segment.start * rate) : round(segment.end * rate)]
                return Utterance(keys[segment], speakers[segment], Waveform(np.float32(gain) * samples, rate))

            jobs = ((batch, list(map(utterance, batch))) for batch in waiting)
            results = stack.enter_context(
                closing(ordered_map(recognise, jobs, max(min(nj, len(waiting)), 1)))
            )
            for batch, found in zip(waiting, results, strict=True):
                words |= found
                bar.update(min(sum(map(_seconds, batch)), total - bar.n))
        return {segment: words[key] for segment, key in keys.items() if key in words}


class _Restored:
    """A channel restored whole, in a temporary file: the filters need more context than a segment."""

    def __init__(self, samples: LazyChannel, mode: Literal["full", "gentle"], beamform: bool) -> None:
        rate = samples.recording.rate
        step, stream = _BLOCK_SECONDS * rate, RestoreStream(rate, mode=mode, beamform=beamform, live=False)
        starts = range(0, len(samples), step)
        blocks = (samples.channels(at, at + step) if beamform else samples[at : at + step] for at in starts)
        with temporary_space("the restored audio"):
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            for block in stream.run(blocks):
                self._file.write(block.astype(np.float32).tobytes())
            self._file.flush()

    def __getitem__(self, span: slice) -> Floats:
        self._file.seek(4 * span.start)
        return np.frombuffer(self._file.read(4 * (span.stop - span.start)), np.float32)

    def close(self) -> None:
        self._file.close()


def _seconds(segment: Segment) -> float:
    return segment.end - segment.start


def _joined(segments: Sequence[Segment], longest: float) -> list[Segment]:
    """With one speaker's neighbouring segments made one, up to that length."""
    joined = list(segments[:1])
    for segment in segments[1:]:
        last = joined[-1]
        is_near = segment.start - last.end <= _JOINED_PAUSE and segment.end - last.start <= longest
        if is_near and segment.speaker == last.speaker:
            joined[-1] = last._replace(end=segment.end)
        else:
            joined.append(segment)
    return joined


def _adaptation_speakers(recording: str, segments: Sequence[Segment]) -> dict[Segment, str]:
    """The speaker that the recogniser is told. One who talks for long is several, with equal shares."""
    by_speaker: dict[str, list[Segment]] = {}
    for segment in segments:
        by_speaker.setdefault(segment.speaker, []).append(segment)
    names = {}
    for speaker, own in by_speaker.items():
        *before, total = np.cumsum([0, *map(_seconds, own)])
        parts = math.ceil(total / _ADAPTATION_SECONDS)
        for segment, seconds in zip(own, before, strict=True):
            names[segment] = f"{recording}-{speaker}" + f"-part{int(parts * seconds / total) + 1}" * (
                parts > 1
            )
    return names


def _fingerprint(key: str, channels: Mapping[int, LazyChannel]) -> str:
    """Of the samples themselves, since a command in a table has no file to date."""
    recording, checksum = next(iter(channels.values())).recording, hashlib.sha256()
    for block in recording.blocks():
        checksum.update(block.tobytes())
    return digest(key, recording.rate, [each.channel for each in channels.values()], checksum.hexdigest())


def _file_stamp(name: str | None) -> int | None:
    return os.stat(name).st_mtime_ns if name and os.path.exists(name) else None
