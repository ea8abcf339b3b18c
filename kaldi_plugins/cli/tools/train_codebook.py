"""Cluster clean speech into a codebook, for the codebook and associative normalisations.

Example: kaldi-plugins train-codebook --mfcc-config=conf/mfcc.conf scp:data/train/feats.scp codebook.npz
See also: apply-cepstral-norm
"""

from kaldi_plugins.cli.feature_space import SpaceOptions, training_utterances
from kaldi_plugins.robust import CodebookOptions, train_codebook


def main(feats_rspecifier: str, codebook_out: str, options: CodebookOptions, features: SpaceOptions) -> None:
    space = features.space()
    train_codebook(training_utterances(feats_rspecifier, space), options, space=space).save(codebook_out)
