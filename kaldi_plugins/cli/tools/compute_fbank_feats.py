"""Compute log-mel filter-bank features, with Kaldi's options and numbers.

Example: kaldi-plugins compute-fbank-feats --sample-frequency=8000 scp:wav.scp ark:fbank.ark
See also: compute-mfcc-feats, apply-cepstral-norm
"""

from kaldi_plugins.arrays import Floats
from kaldi_plugins.features import FbankOptions, compute_fbank
from kaldi_plugins.stages.runner.extraction import ExtractionOptions, extract_features

TASK = "features"


def main(wav_rspecifier: str, feats_wspecifier: str, fbank: FbankOptions, options: ExtractionOptions) -> None:
    def extract(samples: Floats, warp: float, seed: int) -> Floats:
        return compute_fbank(samples, fbank, vtln_warp=warp, seed=seed)

    extract_features(wav_rspecifier, feats_wspecifier, extract, fbank, options)
