#!/usr/bin/env bash
# Train the codebook of local/apply_cepstral_norm.sh on clean features.
#
# Usage: local/train_codebook.sh [options] <data> <model>
#  e.g.: local/train_codebook.sh data/train exp/codebook/model.npz
#
#   --cmd CMD                  runner of the one job, which trains on a sample of bounded size
#   --mfcc-config FILE         config of the features [the one beside them, else conf/mfcc.conf]
# Any other option goes to train-codebook.
set -euo pipefail
. "$(dirname "$0")/lib/features.sh"
mfcc_config=

start_step 'mfcc_config *' 2 2 "$@"
train_on_features train-codebook "${arguments[@]}"
