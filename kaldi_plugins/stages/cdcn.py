from kaldi_plugins.robust.cdcn import Cdcn
from kaldi_plugins.robust.cdcn_model import CdcnTrainer
from kaldi_plugins.stage import stage


@stage("cdcn", takes="fbank", train=CdcnTrainer)
class CdcnStage(Cdcn):
    """Estimate each utterance's additive noise and channel by CDCN, and remove them from its features.

    Apply it before deltas. With --utt2spk or --spk2utt, a speaker's utterances share one channel, and must
    follow one another in the input. --running is the form for live input.

    Example: kaldi-plugins apply-cdcn --mfcc-config=conf/mfcc.conf cdcn.npz scp:feats.scp ark:clean.ark
    See also: train-cdcn, apply-vts, apply-cepstral-norm
    """
