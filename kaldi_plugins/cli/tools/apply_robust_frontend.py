"""Make features robust to noise, reverberation and a change of channel, with nothing to tune.

Apply it before deltas, in place of CMVN, to training and test data alike.

Example: kaldi-plugins apply-robust-frontend --mfcc-config=conf/mfcc.conf robust.npz \\
           scp:feats.scp ark:robust.ark
See also: train-robust-frontend
"""

from kaldi_plugins.io import read_features
from kaldi_plugins.jobs.driver import StageOptions, run_stage
from kaldi_plugins.jobs.feature_space import SpaceOptions
from kaldi_plugins.robust import RobustFrontend, RobustModel, RobustOptions

TASK = "robust"


def main(
    model: str,
    feats_rspecifier: str,
    feats_wspecifier: str,
    options: RobustOptions,
    features: SpaceOptions,
    stage: StageOptions,
) -> None:
    trained = RobustModel.load(model)
    frontend = RobustFrontend(trained, options, space=features.space(trained.settings))
    run_stage(read_features(feats_rspecifier), lambda _key, matrix: frontend(matrix), feats_wspecifier, stage)
