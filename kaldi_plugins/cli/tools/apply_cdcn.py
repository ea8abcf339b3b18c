"""Estimate each utterance's additive noise and channel by CDCN, and remove them from its features.

Apply it before deltas, to training and test data alike. With --utt2spk or --spk2utt, a speaker's utterances
share one channel, and must follow one another in the input.

Example: kaldi-plugins apply-cdcn --mfcc-config=conf/mfcc.conf cdcn.npz scp:feats.scp ark:clean.ark
See also: train-cdcn, apply-cepstral-norm
"""

from dataclasses import dataclass

from kaldi_plugins.arrays import Floats
from kaldi_plugins.cli.driver import StageOptions
from kaldi_plugins.cli.feature_space import SpaceOptions
from kaldi_plugins.cli.speaker_stage import run_speaker_stage
from kaldi_plugins.cli.speakers import SpeakerOptions, Speakers
from kaldi_plugins.io import read_features
from kaldi_plugins.options import option
from kaldi_plugins.robust import Cdcn, CdcnModel, CdcnOptions, CdcnResult


@dataclass(frozen=True, kw_only=True)
class ToolOptions(StageOptions, SpeakerOptions):
    write_noise: str | None = option(None, "Wspecifier for each utterance's noise, a log-mel vector")
    write_channel: str | None = option(None, "Wspecifier for each utterance's channel, a log-mel vector")
    write_posteriors: str | None = option(None, "Wspecifier for the posteriors, a frames x components matrix")


def main(
    model: str,
    feats_rspecifier: str,
    feats_wspecifier: str,
    options: CdcnOptions,
    features: SpaceOptions,
    stage: ToolOptions,
) -> None:
    trained = CdcnModel.load(model)
    cdcn = Cdcn(trained, options, space=features.space(trained.settings))
    sides = [stage.write_noise, stage.write_channel, *filter(None, [stage.write_posteriors])]

    def transform(utterances: list[Floats]) -> list[tuple[Floats, list[Floats]]]:
        return list(map(_tables, cdcn.compensate(utterances, posteriors=bool(stage.write_posteriors))))

    table = read_features(feats_rspecifier)
    run_speaker_stage(table, Speakers(stage), transform, feats_wspecifier, stage, sides)


def _tables(result: CdcnResult) -> tuple[Floats, list[Floats]]:
    posteriors = [] if result.posteriors is None else [result.posteriors]
    return result.features, [result.noise, result.channel, *posteriors]
