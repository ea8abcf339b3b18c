"""The options of the three segmenters and of diarisation. Times are in seconds."""

import re
from dataclasses import dataclass

from kaldi_plugins.errors import InputError
from kaldi_plugins.options import Options, option

MOST_SPEAKERS = 200


@dataclass(frozen=True, kw_only=True)
class DurationOptions(Options):
    """For every segmenter."""

    min_duration: float = option(
        0.0, "Make no shorter segment, and leave out shorter speech that stands alone; in seconds", low=0
    )
    max_duration: float = option(30.0, "Cut longer speech at pauses; in seconds", low=0.5, high=1e6)
    min_silence: float = option(2.0, "Leave out pauses of this many seconds or more", low=0.6, high=1e4)
    padding: float = option(0.25, "Seconds that are kept before and after speech", low=0, high=10)

    def __post_init__(self) -> None:
        super().__post_init__()
        if 2 * self.min_duration > self.max_duration:
            raise InputError(
                f"--min-duration={self.min_duration:g} must be at most half of "
                f"--max-duration={self.max_duration:g}, so that longer speech can be cut in two"
            )


@dataclass(frozen=True, kw_only=True)
class ModelOptions(DurationOptions):
    """For both kinds of model."""

    speech_bias: float = option(
        0.0, "Above 0, more is kept as speech, and below, less; in log odds", low=-4, high=4
    )


@dataclass(frozen=True, kw_only=True)
class NeuralOptions(ModelOptions):
    speaker_changes: float = option(
        1.0, "How readily the shipped model cuts where the speaker changes; 0 is never", low=0, high=3
    )


@dataclass(frozen=True, kw_only=True)
class GmmOptions(ModelOptions):
    min_frames: int = option(
        15, "With a trained model, the least frames of 10 ms in a class", low=1, high=6000
    )
    change_penalty: float = option(500.0, "With a trained model, the log-likelihood of a change", low=0)
    bigram_scale: float = option(10.0, "With a trained model, the weight of the class bigram", low=0)
    merge: str = option(
        "auto", "A trained model's classes not to cut between: auto (its own), none, or as in A1+A2,A5+A6"
    )


@dataclass(frozen=True, kw_only=True)
class BicOptions(DurationOptions):
    bic_penalty: float = option(2.0, "With --model=none, BIC's lambda; more gives fewer changes", low=0)


@dataclass(frozen=True, kw_only=True)
class SpeakerOptions(DurationOptions):
    speakers: int | str | None = option(
        None, "Diarise: auto counts the speakers of each recording; or give their number, or MIN-MAX"
    )
    speaker_model: str | None = option(
        None, "Diarise with this ONNX model of WeSpeaker or 3D-Speaker; it implies --speakers=auto"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.speaker_range()

    @property
    def diarises(self) -> bool:
        return self.speakers is not None or bool(self.speaker_model)

    def speaker_range(self) -> tuple[int, int | None]:
        """The least and the most speakers."""
        if self.speakers in (None, "auto"):
            return 1, None
        match = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", str(self.speakers))
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]) <= MOST_SPEAKERS:
            raise InputError(
                f"--speakers={self.speakers} is not valid; give auto, a number from 1 to {MOST_SPEAKERS}, "
                "or a range such as 2-5"
            )
        return int(match[1]), int(match[2] or match[1])


@dataclass(frozen=True, kw_only=True)
class SegmentOptions(BicOptions, GmmOptions, SpeakerOptions, NeuralOptions):
    """All the options of ``segment-audio``. Each segmenter reads only its own."""
