"""Cluster clean speech into a codebook, for the codebook and associative normalisations.

Example: kaldi-plugins train-codebook --mfcc-config=conf/mfcc.conf scp:data/train/feats.scp codebook.npz
See also: apply-cepstral-norm
"""

from kaldi_plugins.jobs.feature_space import SpaceOptions
from kaldi_plugins.jobs.sampled_training import SamplingOptions, run_training
from kaldi_plugins.robust.codebook import CodebookOptions, CodebookTrainer

TASK = "robust"


def main(
    feats_rspecifier: str,
    codebook_out: str,
    options: CodebookOptions,
    features: SpaceOptions,
    phases: SamplingOptions,
) -> None:
    run_training(CodebookTrainer(options, features.space()), options, feats_rspecifier, codebook_out, phases)
