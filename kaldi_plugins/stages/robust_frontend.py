from kaldi_plugins.robust.frontend import RobustFrontend
from kaldi_plugins.robust.frontend_model import RobustTrainer
from kaldi_plugins.stage import stage


@stage("robust-frontend", takes="fbank", train=RobustTrainer, pools_speakers=True)
class RobustStage(RobustFrontend):
    """Make features robust to noise, reverberation and a change of channel, with nothing to tune.

    Apply it before deltas, in place of CMVN. Give --utt2spk or --spk2utt if you have them: short utterances
    then lose less.

    Example: kaldi-plugins apply-robust-frontend --mfcc-config=conf/mfcc.conf robust.npz \\
               scp:feats.scp ark:robust.ark
    See also: train-robust-frontend
    """
