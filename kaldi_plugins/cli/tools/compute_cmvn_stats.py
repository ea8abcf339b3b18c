"""Compute the statistics that Kaldi's apply-cmvn reads: per utterance, per speaker or of everything.

The statistics are global if the second argument is a plain file name.

Example: kaldi-plugins compute-cmvn-stats --spk2utt=ark:spk2utt scp:feats.scp ark,scp:cmvn.ark,cmvn.scp
See also: apply-cepstral-norm
"""

from kaldi_plugins.features.tools.cmvn import CmvnStatsOptions, write_cmvn_stats

TASK = "features"


def main(feats_rspecifier: str, stats_wspecifier: str, options: CmvnStatsOptions) -> None:
    write_cmvn_stats(feats_rspecifier, stats_wspecifier, options)
