"""What the VTLN tools share: a bounded sample of each speaker's speech."""

import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.cli.audio_stage import AudioOptions
from kaldi_plugins.cli.driver import WorkerOptions, map_utterances
from kaldi_plugins.cli.speakers import SpeakerOptions, Speakers
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.framing import utterance_seed
from kaldi_plugins.features.options import FrameOptions
from kaldi_plugins.features.vtln import speech_frames
from kaldi_plugins.io.audio import Waveform
from kaldi_plugins.stats.sampling import Reservoir

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class SpeechOptions(WorkerOptions, SpeakerOptions, AudioOptions):
    """Where the speakers' speech comes from."""


def read_speaker_speech(
    rspecifier: str, options: SpeechOptions, framing: FrameOptions, limit: int
) -> Iterator[tuple[str, Floats]]:
    """Each speaker that has audio, with up to ``limit`` windowed frames; none if all of it was skipped.

    A speaker comes as soon as the last utterance is read, so memory does not grow with the corpus.
    """
    speakers = Speakers(options)
    unread = Counter(speakers.utt2spk.values())
    samples: dict[str, Reservoir] = {}

    def listed() -> Iterator[tuple[str, Waveform]]:
        """As in Kaldi, the speaker list also selects the utterances."""
        found = unlisted = 0
        for key, waveform in options.read(rspecifier):
            if speakers.source and key not in speakers.utt2spk:
                unlisted += 1
                continue
            found += 1
            speaker = speakers.of(key)
            if speaker not in samples:
                samples[speaker] = Reservoir(limit, utterance_seed(speaker, options.seed))
            yield key, waveform
        if unlisted and not found:
            raise InputError(f"{speakers.source} lists none of the utterances of {rspecifier}")
        if unlisted:
            _log.warning(
                "%s gives no speaker for %d utterances; they are not used", speakers.source, unlisted
            )

    def select(key: str, waveform: Waveform) -> Floats:
        audio = options.samples_at(waveform, framing.sample_frequency)
        return speech_frames(audio, framing, limit, seed=utterance_seed(key, options.seed))

    for key, frames in map_utterances(listed(), select):
        speaker = speakers.of(key)
        samples[speaker].add(frames)
        unread[speaker] -= 1
        if unread[speaker] <= 0:
            del unread[speaker]
            yield speaker, np.array(samples.pop(speaker).rows)
    for speaker, sample in samples.items():
        yield speaker, sample.rows
