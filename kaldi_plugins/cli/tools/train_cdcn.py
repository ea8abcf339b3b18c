"""Train CDCN's model of pauses and speech on clean features.

Example: kaldi-plugins train-cdcn --mfcc-config=conf/mfcc.conf scp:data/train/feats.scp cdcn.npz
See also: apply-cdcn
"""

from kaldi_plugins.jobs.feature_space import SpaceOptions
from kaldi_plugins.jobs.sampled_training import SamplingOptions, run_training
from kaldi_plugins.robust.cdcn_model import CdcnTrainer, CdcnTrainingOptions

TASK = "robust"


def main(
    feats_rspecifier: str,
    model_out: str,
    options: CdcnTrainingOptions,
    features: SpaceOptions,
    phases: SamplingOptions,
) -> None:
    run_training(CdcnTrainer(options, features.space()), options, feats_rspecifier, model_out, phases)
