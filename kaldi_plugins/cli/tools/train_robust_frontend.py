"""Train the robust front end on clean features. It needs no transcripts and no recordings of noise.

Example: kaldi-plugins train-robust-frontend --mfcc-config=conf/mfcc.conf scp:data/train/feats.scp robust.npz
See also: apply-robust-frontend
"""

from kaldi_plugins.cli.feature_space import SpaceOptions, training_utterances
from kaldi_plugins.robust import RobustTrainingOptions, train_robust_frontend


def main(
    feats_rspecifier: str, model_out: str, options: RobustTrainingOptions, features: SpaceOptions
) -> None:
    space = features.space()
    train_robust_frontend(training_utterances(feats_rspecifier, space), options, space=space).save(model_out)
