"""A stage in one file. It gets its row in the table with: run.sh --systems baseline,u-cms,rasta"""

from dataclasses import dataclass

from scipy.signal import lfilter

from kaldi_plugins.stage import Floats, Options, option, stage


@dataclass(frozen=True, kw_only=True)
class RastaOptions(Options):
    pole: float = option(0.94, "Pole of the filter", low=0, high=1)


@stage("rasta")
def rasta(features: Floats, options: RastaOptions) -> Floats:
    """Band-pass each coefficient over time (RASTA)."""
    from_rest = features - features[0]  # or the filter would ring with the level of the channel
    return lfilter([0.2, 0.1, 0, -0.1, -0.2], [1, -options.pole], from_rest, axis=0)
