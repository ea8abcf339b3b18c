"""nara_wpe as a stage."""

from dataclasses import dataclass

import numpy as np
from nara_wpe.utils import istft, stft
from nara_wpe.wpe import wpe_v8

from kaldi_plugins.stage import Options, option, stage


@dataclass(frozen=True, kw_only=True)
class NaraOptions(Options):
    array: bool = option(
        False, "Use all channels, with 10 taps as in Kaldi's recipes; else the first, with 30"
    )


@stage("nara", takes="audio", all_channels=True)
def nara(samples, options: NaraOptions):
    """Windows of 512 every 128, a delay of 3, and 3 iterations."""
    rows = np.atleast_2d(samples.T)[: None if options.array else 1]
    spectra = wpe_v8(stft(rows, 512, 128).transpose(2, 0, 1), taps=10 if options.array else 30, delay=3)
    dry = istft(spectra.transpose(1, 2, 0), 512, 128)[:, : len(samples)]
    return dry.T if len(dry) > 1 else dry[0]
