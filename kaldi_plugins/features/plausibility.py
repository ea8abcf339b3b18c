"""Whether some frames look like what a config says that they are. Only plain contradictions count."""

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.features.cepstra import c0_column
from kaldi_plugins.features.options import FbankOptions, MfccOptions

LIKE_PLP = "PLP"
_LEAST_FRAMES, _LEAST_COLUMNS = 100, 7
# A frame of 16-bit audio has a log energy of at most 27, a band of 35, and speech has a C0 of 70 and more.
_MOST_ENERGY, LEAST_LOUD_C0 = 28, 40
# Liftered MFCCs deviate by 7 to 16, even in steady noise by 4, and PLP's cepstra by less than 1.
_MOST_PLP_DEVIATION = 1.5
# Between neighbouring columns: about 0.9 for bands, and 0 for cepstra.
_BAND_CORRELATION, _CEPSTRAL_CORRELATION = 0.8, 0.3


def contradiction(frames: Floats, options: MfccOptions | FbankOptions) -> str | None:
    """What the frames look like instead, if anything."""
    if len(frames) < _LEAST_FRAMES or frames.shape[1] < _LEAST_COLUMNS or not frames.std(axis=0).all():
        return None
    standard = (frames - frames.mean(axis=0)) / frames.std(axis=0)
    correlation = np.median((standard[:, 1:] * standard[:, :-1]).mean(axis=0))
    if isinstance(options, FbankOptions):
        is_unlike_bands = correlation < _CEPSTRAL_CORRELATION or frames.max() > LEAST_LOUD_C0
        return "cepstra" if is_unlike_bands and frames.min() < 0 else None
    if correlation > _BAND_CORRELATION or frames.min() > 0:
        return "filter banks"
    level, others = frames[:, c0_column(options)], np.delete(frames, c0_column(options), axis=1)
    if level.min() <= 0:  # normalised, so that neither scale nor level tells
        return None
    if (
        options.cepstral_lifter >= MfccOptions.cepstral_lifter
        and others.std(axis=0).mean() < _MOST_PLP_DEVIATION
    ):
        return LIKE_PLP
    if options.use_energy and level.max() > LEAST_LOUD_C0:
        return "MFCCs with C0 (--use-energy=false)"
    if not options.use_energy and level.max() < _MOST_ENERGY:
        return "MFCCs with the log energy (--use-energy=true)"
    return None
