"""What the VTLN tools share: a bounded sample of each speaker's speech."""

import logging
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import dataclass

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.framing import utterance_seed
from kaldi_plugins.features.options import FrameOptions
from kaldi_plugins.features.tools.audio_options import AudioOptions
from kaldi_plugins.features.vtln import speech_frames
from kaldi_plugins.io.audio.recording import Waveform
from kaldi_plugins.io.kaldi.speakers import SpeakerOptions, Speakers
from kaldi_plugins.run.tables import PieceOptions, map_utterances
from kaldi_plugins.stats.sampling import Reservoir

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class SpeechOptions(PieceOptions, SpeakerOptions, AudioOptions):
    """Where the speakers' speech comes from."""


def read_speaker_speech(
    rspecifier: str,
    options: SpeechOptions,
    framing: FrameOptions,
    limit: int,
    speakers: Speakers,
    share: Container[str] | None = None,
) -> Iterator[tuple[str, Floats]]:
    """Each speaker that has audio, with up to ``limit`` windowed frames; none if all of it was skipped.

    A speaker comes as soon as the last utterance is read, so memory does not grow with the corpus. A job
    names the speakers of its ``share``.
    """
    unread = Counter(speakers.utt2spk.values())
    samples: dict[str, Reservoir] = {}
    tally: Counter[bool] = Counter()

    def is_wanted(key: str) -> bool:
        """As in Kaldi, the speaker list also selects the utterances."""
        is_listed = not speakers.source or key in speakers.utt2spk
        tally[is_listed] += 1
        return is_listed and (share is None or speakers.of(key) in share)

    def listed() -> Iterator[tuple[str, Waveform]]:
        for key, waveform in options.read(rspecifier, is_wanted):
            if (speaker := speakers.of(key)) not in samples:
                samples[speaker] = Reservoir(limit, utterance_seed(speaker, options.seed))
            yield key, waveform
        if unlisted := tally[False]:
            if not tally[True]:
                raise InputError(f"{speakers.source} lists none of the utterances of {rspecifier}")
            _log.warning(
                "%s gives no speaker for %d utterances; they are not used", speakers.source, unlisted
            )

    def select(key: str, waveform: Waveform) -> Floats:
        audio = options.samples_at(waveform, framing.sample_frequency)
        return speech_frames(audio, framing, limit, seed=utterance_seed(key, options.seed))

    for key, frames in map_utterances(
        listed(), select, may_be_empty=options.allow_empty or share is not None
    ):
        speaker = speakers.of(key)
        samples[speaker].add(frames)
        unread[speaker] -= 1
        if unread[speaker] <= 0:
            del unread[speaker]
            yield speaker, np.array(samples.pop(speaker).rows)
    for speaker, sample in samples.items():
        yield speaker, sample.rows
