"""Train CDCN's model of pauses and speech on clean features.

Example: kaldi-plugins train-cdcn --mfcc-config=conf/mfcc.conf scp:data/train/feats.scp cdcn.npz
See also: apply-cdcn
"""

from kaldi_plugins.cli.feature_space import SpaceOptions, training_utterances
from kaldi_plugins.robust import CdcnTrainingOptions, train_cdcn


def main(feats_rspecifier: str, model_out: str, options: CdcnTrainingOptions, features: SpaceOptions) -> None:
    space = features.space()
    train_cdcn(training_utterances(feats_rspecifier, space), options, space=space).save(model_out)
