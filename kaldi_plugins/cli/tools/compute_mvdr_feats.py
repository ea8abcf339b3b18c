"""Compute features from a Mel-MVDR, MVDR, Mel-LP or LP envelope, in the place of compute-mfcc-feats.

It takes the same config file, and gives the same frames and dimensions.

Example: compute-mvdr-feats --config=conf/mfcc.conf scp:wav.scp ark,scp:mvdr.ark,feats.scp
See also: compute-mfcc-feats, estimate-warp, plot-envelopes
"""

from kaldi_plugins.arrays import Floats
from kaldi_plugins.features import MvdrOptions, compute_mvdr
from kaldi_plugins.stages.runner.extraction import ExtractionOptions, extract_features

TASK = "features"


def main(wav_rspecifier: str, feats_wspecifier: str, mvdr: MvdrOptions, options: ExtractionOptions) -> None:
    def extract(samples: Floats, warp: float, seed: int) -> Floats:
        return compute_mvdr(samples, mvdr, vtln_warp=warp, seed=seed)

    extract_features(wav_rspecifier, feats_wspecifier, extract, mvdr, options)
