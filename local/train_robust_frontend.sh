#!/usr/bin/env bash
# Train the model of local/apply_robust_frontend.sh on clean features.
#
# Usage: local/train_robust_frontend.sh [options] <data> <model>
#  e.g.: local/train_robust_frontend.sh data/train exp/robust/model.npz
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --mfcc-config FILE         config of the features [the one beside them, else conf/mfcc.conf]
# Any other option goes to train-robust-frontend.
set -euo pipefail
. "$(dirname "$0")/lib/features.sh"
mfcc_config=

start_step 'mfcc_config *' 2 2 "$@"
train_on_features train-robust-frontend "${arguments[@]}"
