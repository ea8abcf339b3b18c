from kaldi_plugins.features.etsi import EtsiOptions, compute_etsi
from kaldi_plugins.stage import Floats, stage


@stage("etsi", takes="audio", gives="features")
def etsi(samples: Floats, rate: int, options: EtsiOptions) -> Floats:
    """Compute the features of ETSI ES 201 108, Aurora-2's baseline: C1 to C12, then the log energy.

    The standard fixes the analysis, so of the MFCC flags only --sample-frequency has an effect.

    Example: kaldi-plugins compute-etsi-feats --sample-frequency=8000 scp:wav.scp ark:etsi.ark
    See also: compute-mfcc-feats
    """
    return compute_etsi(samples, rate, options)
