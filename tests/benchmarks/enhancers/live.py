"""restore-audio --stream as a stage."""

import numpy as np

from kaldi_plugins.restore import RestoreStream
from kaldi_plugins.restore.restorer import RestoreOptions
from kaldi_plugins.stage import stage


@stage("live", takes="audio")
def live(samples, rate, options: RestoreOptions):
    """On one microphone."""
    return np.concatenate(list(RestoreStream(rate, **options.keywords()).run([samples])))
