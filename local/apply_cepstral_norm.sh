#!/usr/bin/env bash
# Write a new data directory whose features are normalised by CMS, CMVN or HEQ.
# Its cmvn.scp is neutral, so that Kaldi's scripts do not normalise a second time.
#
# Usage: local/apply_cepstral_norm.sh [options] <src-data> <dst-data>
#  e.g.: local/apply_cepstral_norm.sh --method heq data/test data/test_heq
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --mfcc-config FILE         config of the features [the one beside them, else conf/mfcc.conf]
#   --compress true|false      [true]
# Any other option, such as --method, --stats or --codebook, goes to apply-cepstral-norm.
set -euo pipefail
. "$(dirname "$0")/lib/features.sh"
mfcc_config=

start_step 'mfcc_config compress *' 2 2 "$@"
transform_features apply-cepstral-norm "${arguments[@]}"
