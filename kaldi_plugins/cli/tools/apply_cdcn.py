"""Estimate each utterance's additive noise and channel by CDCN, and remove them from its features.

CDCN is codeword-dependent cepstral normalisation. Apply it before deltas, and best to training and test data
alike. With --utt2spk or --spk2utt, a speaker's utterances share one channel, and must follow one another in
the input. --running is the form for live input.

Example: kaldi-plugins apply-cdcn --mfcc-config=conf/mfcc.conf cdcn.npz scp:feats.scp ark:clean.ark
See also: train-cdcn, apply-vts, apply-cepstral-norm
"""

from kaldi_plugins.robust.cdcn import Cdcn, CdcnOptions
from kaldi_plugins.robust.cdcn_model import CdcnModel
from kaldi_plugins.stages.runner.compensation import CompensationOptions, run_compensation
from kaldi_plugins.stages.runner.feature_space import SpaceOptions

TASK = "robust"


def main(
    model: str,
    feats_rspecifier: str,
    feats_wspecifier: str,
    options: CdcnOptions,
    features: SpaceOptions,
    tables: CompensationOptions,
) -> None:
    clean_speech = CdcnModel.load(model)
    space = features.space(clean_speech.settings, feats_rspecifier, writes=True)
    run_compensation(Cdcn(clean_speech, options, space=space), feats_rspecifier, feats_wspecifier, tables)
