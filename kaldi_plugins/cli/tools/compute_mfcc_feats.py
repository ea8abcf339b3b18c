"""Compute MFCC features, with Kaldi's options and numbers.

Example: kaldi-plugins compute-mfcc-feats --config=conf/mfcc.conf scp:wav.scp ark,scp:mfcc.ark,feats.scp
See also: compute-fbank-feats, compute-mvdr-feats
"""

from kaldi_plugins.arrays import Floats
from kaldi_plugins.features import MfccOptions, compute_mfcc
from kaldi_plugins.stages.runner.extraction import ExtractionOptions, extract_features

TASK = "features"


def main(wav_rspecifier: str, feats_wspecifier: str, mfcc: MfccOptions, options: ExtractionOptions) -> None:
    def extract(samples: Floats, warp: float, seed: int) -> Floats:
        return compute_mfcc(samples, mfcc, vtln_warp=warp, seed=seed)

    extract_features(wav_rspecifier, feats_wspecifier, extract, mfcc, options)
