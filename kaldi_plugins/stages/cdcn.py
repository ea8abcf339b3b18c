from kaldi_plugins.robust.cdcn import Cdcn
from kaldi_plugins.robust.cdcn_model import CdcnTrainer
from kaldi_plugins.stage import stage


@stage("cdcn", takes="fbank", train=CdcnTrainer, pools_speakers=True, own_tool="apply-cdcn")
class CdcnStage(Cdcn):
    """Estimate each utterance's additive noise and channel by CDCN, and remove them from its features."""
