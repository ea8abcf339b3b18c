"""restore-audio --stream as a stage."""

import numpy as np

from kaldi_plugins.restore import RestoreStream
from kaldi_plugins.stage import stage


@stage("live", takes="audio")
def live(samples, rate):
    """The full mode."""
    return np.concatenate(list(RestoreStream(rate).run([samples])))
