"""What is added to speech, and the conditions that follow from it."""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

from kaldi_plugins.errors import InputError
from kaldi_plugins.options import Options, flag_name, format_value, is_number, option

_SNR_RANGE = (-40, 80)
_ROOM_RANGES = {"rt60": (0.1, 2.0), "distance": (0.3, 10.0)}


class Condition(NamedTuple):
    """One noise at one SNR, or no noise. The room, line and codec apply in all conditions."""

    name: str
    noise: str | None = None
    snr: float | None = None


ORIGINAL = Condition("original")


@dataclass(frozen=True, kw_only=True)
class AugmentOptions(Options):
    """The noise, rooms and channel of ``augment-data``."""

    noise: str | None = option(
        None, "Files, folders, tables or names (cafe, babble, white, pink...), with commas between"
    )
    snrs: str = option("20,10,0", "Active speech level over the noise's level, in dB; 'clean' for no noise")
    rooms: str | None = option(
        None, "simulated, measured (the open corpus), or a file, folder or table of impulse responses"
    )
    rt60: str = option("0.3-0.8", "Reverberation time of simulated rooms in seconds, or its range")
    distance: str = option("1-3", "Metres from talker to microphone in simulated rooms, or their range")
    num_rooms: int = option(40, "Number of simulated rooms", low=1, high=1000)
    noise_sources: int = option(
        3, "Point sources of noise in a simulated room; 0 adds the noise as it is", low=0, high=16
    )
    microphones: int = option(1, "Channels of the output; more than one needs --rooms", low=1, high=32)
    array_radius: float = option(
        0.05, "Of the circle of simulated microphones, in metres", low=0.005, high=0.5
    )
    line: Literal["none", "g712", "mirs"] = option("none", "Telephone filter: g712 is flat, mirs a handset")
    codec: Literal["none", "ulaw", "alaw", "gsm", "opus"] = option(
        "none", "Applied last; all but opus go through 8 kHz"
    )
    draw_per: Literal["utterance", "speaker"] = option(
        "utterance", "Who draws a room and, with --copies, a condition"
    )
    seed: int = option(0, "Seed of all random draws", low=0)
    channel: int = option(-1, "Channel of the speech, from 0; -1 expects mono", low=-1)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._snr_values()
        for field in _ROOM_RANGES:
            self.range_of(field)
        if not self.noise:
            self._require_default("--noise", "snrs", "noise_sources")
        if not self.rooms:
            self._require_default("--rooms", "microphones")
        if self.rooms != "simulated":
            self._require_default(
                "--rooms=simulated", *_ROOM_RANGES, "num_rooms", "noise_sources", "array_radius"
            )

    @property
    def changes_audio(self) -> bool:
        return bool(self.noise or self.rooms) or self.line != "none" or self.codec != "none"

    def conditions(self) -> list[Condition]:
        """Each noise at each SNR, named ``NOISE_SNR``. It lists folders and tables, and decodes nothing."""
        from kaldi_plugins.augment.recordings import find_noises

        channels = [name for name in (self.line, self.codec) if name != "none"]
        noiseless = Condition("room" if self.rooms else "_".join(channels) or "clean")
        if not self.noise:
            return [noiseless] if self.changes_audio else []
        snrs = self._snr_values()
        return [noiseless] * (None in snrs) + [
            Condition(f"{noise}_{format_value(snr)}", noise, snr)
            for noise in find_noises(self.noise)
            for snr in snrs
            if snr is not None
        ]

    def range_of(self, field: str) -> tuple[float, float]:
        text, (least, most) = str(getattr(self, field)), _ROOM_RANGES[field]
        ends = [float(end) if is_number(end) else -1 for end in text.split("-")]
        if len(ends) > 2 or not least <= ends[0] <= ends[-1] <= most:
            raise InputError(
                f"--{field}={text} is not valid; give a number from {least:g} to {most:g}, "
                f"or a range such as {getattr(AugmentOptions, field)}"
            )
        return ends[0], ends[-1]

    def _snr_values(self) -> list[float | None]:
        words, (least, most) = re.split(r"\s*,\s*|\s+", str(self.snrs).strip()), _SNR_RANGE
        if not all(word == "clean" or (is_number(word) and least <= float(word) <= most) for word in words):
            raise InputError(
                f"--snrs={self.snrs} is not valid; give decibels from {least} to {most}, as in clean,20,10,-5"
            )
        return list(dict.fromkeys(None if word == "clean" else float(word) + 0 for word in words))

    def _require_default(self, needed: str, *fields: str) -> None:
        for field in fields:
            if getattr(self, field) != getattr(AugmentOptions, field):
                raise InputError(f"--{flag_name(field)} does nothing without {needed}")
