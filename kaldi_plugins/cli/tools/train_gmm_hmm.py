"""Train monophone or whole-word GMM/HMMs from a flat start, and write Kaldi's final.mdl and tree.

The data directory needs feats.scp and text; its cmvn.scp is applied if there is one. One process keeps the
features in memory. With --cmd, each pass runs as --nj jobs that stream them. The model is the same.

Example: kaldi-plugins train-gmm-hmm --num-gaussians=1000 data/train data/lang exp/mono
See also: prepare-lang, make-graph, decode-gmm
"""

from pathlib import Path

from kaldi_plugins.asr.tools.training import JobOptions, run_gmm_training
from kaldi_plugins.asr.training import TrainOptions

TASK = "recognise"


def main(data_dir: Path, lang_dir: Path, exp_dir: Path, options: TrainOptions, jobs: JobOptions) -> None:
    run_gmm_training(data_dir, lang_dir, exp_dir, options, jobs)
