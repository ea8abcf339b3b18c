"""The flags of the tools that read audio: segments, channels, sample rates and dither seeds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from kaldi_plugins.arrays import Floats
from kaldi_plugins.errors import InputError, UnusableUtteranceError
from kaldi_plugins.features.resample import resample
from kaldi_plugins.io.audio.recording import Waveform
from kaldi_plugins.io.kaldi.segments import read_waveforms
from kaldi_plugins.options import Options, option


@dataclass(frozen=True, kw_only=True)
class ChannelOptions(Options):
    channel: int = option(-1, "Channel to read, from 0; -1 expects mono", low=-1)
    allow_downsample: bool = option(False, "Resample audio whose rate is above --sample-frequency")
    allow_upsample: bool = option(False, "Resample audio whose rate is below --sample-frequency")

    def require_rate(self, rate: int, wanted: float, *, trained: bool = False) -> None:
        """Refuse a rate that may not be resampled to that of the flag or, if ``trained``, of a model."""
        way = "downsample" if rate > wanted else "upsample"
        if rate != wanted and not getattr(self, f"allow_{way}"):
            conflict = (
                f"the model was trained with --sample-frequency={wanted:g}; train again"
                if trained
                else f"--sample-frequency is {wanted:g}; change that"
            )
            raise InputError(f"its sample rate is {rate} Hz, but {conflict}, or give --allow-{way}")


@dataclass(frozen=True, kw_only=True)
class AudioOptions(ChannelOptions):
    segments: str | None = option(None, "Kaldi segments file that cuts the recordings into utterances")
    min_duration: float = option(0.0, "Skip utterances shorter than this, in seconds", low=0)
    seed: int = option(0, "Seed of the dither, which is combined with each utterance's key", low=0)

    def read(self, rspecifier: str, wanted: Callable[[str], bool] = bool) -> Iterator[tuple[str, Waveform]]:
        return read_waveforms(rspecifier, segments=self.segments or None, channel=self.channel, wanted=wanted)

    def samples_at(self, waveform: Waveform, rate: float) -> Floats:
        if waveform.duration < self.min_duration:
            raise UnusableUtteranceError(f"it lasts {waveform.duration:g} s, less than --min-duration")
        self.require_rate(waveform.rate, rate)
        return resample(waveform.samples, waveform.rate, round(rate))
