"""Estimate each utterance's additive noise and channel by CDCN, and remove them from its features.

Apply it before deltas, to training and test data alike. With --utt2spk or --spk2utt, a speaker's utterances
share one channel, and must follow one another in the input.

Example: kaldi-plugins apply-cdcn --mfcc-config=conf/mfcc.conf cdcn.npz scp:feats.scp ark:clean.ark
See also: train-cdcn, apply-vts, apply-cepstral-norm
"""

from kaldi_plugins.jobs.compensation import CompensationOptions, run_compensation
from kaldi_plugins.jobs.feature_space import SpaceOptions
from kaldi_plugins.robust import Cdcn, CdcnModel, CdcnOptions

TASK = "robust"


def main(
    model: str,
    feats_rspecifier: str,
    feats_wspecifier: str,
    options: CdcnOptions,
    features: SpaceOptions,
    stage: CompensationOptions,
) -> None:
    trained = CdcnModel.load(model)
    cdcn = Cdcn(trained, options, space=features.space(trained.settings))
    run_compensation(cdcn, feats_rspecifier, feats_wspecifier, stage)
