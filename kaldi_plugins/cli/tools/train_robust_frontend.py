"""Train the robust front end on clean features. It needs no transcripts and no recordings of noise.

Example: kaldi-plugins train-robust-frontend --mfcc-config=conf/mfcc.conf scp:data/train/feats.scp robust.npz
See also: apply-robust-frontend
"""

from kaldi_plugins.jobs.feature_space import SpaceOptions
from kaldi_plugins.jobs.sampled_training import SamplingOptions, run_training
from kaldi_plugins.robust.frontend_model import RobustTrainer, RobustTrainingOptions

TASK = "robust"


def main(
    feats_rspecifier: str,
    model_out: str,
    options: RobustTrainingOptions,
    features: SpaceOptions,
    phases: SamplingOptions,
) -> None:
    run_training(RobustTrainer(options, features.space()), options, feats_rspecifier, model_out, phases)
