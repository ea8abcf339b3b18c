"""CDCN or VTS over a table, speaker by speaker, with the estimates of noise and channel as side outputs."""

from dataclasses import dataclass

from kaldi_plugins.arrays import Floats
from kaldi_plugins.io import read_features
from kaldi_plugins.io.kaldi.speakers import Speakers
from kaldi_plugins.options import option
from kaldi_plugins.robust.compensation import CdcnResult, Compensator
from kaldi_plugins.run.speakers import SpeakerStageOptions, run_speaker_stage


@dataclass(frozen=True, kw_only=True)
class CompensationOptions(SpeakerStageOptions):
    write_noise: str | None = option(None, "Wspecifier for each utterance's noise, a log-mel vector")
    write_channel: str | None = option(None, "Wspecifier for each utterance's channel, a log-mel vector")
    write_posteriors: str | None = option(None, "Wspecifier for the posteriors, a frames x components matrix")


def run_compensation(
    compensator: Compensator, rspecifier: str, wspecifier: str, stage: CompensationOptions
) -> None:
    sides = [stage.write_noise, stage.write_channel, *filter(None, [stage.write_posteriors])]

    def transform(utterances: list[Floats]) -> list[tuple[Floats, list[Floats]]]:
        results = compensator.compensate(utterances, posteriors=bool(stage.write_posteriors))
        return [(result.features, _side_values(result)) for result in results]

    run_speaker_stage(read_features(rspecifier), Speakers(stage), transform, wspecifier, stage, sides)


def _side_values(result: CdcnResult) -> list[Floats]:
    return [result.noise, result.channel, *([] if result.posteriors is None else [result.posteriors])]
