#!/usr/bin/env bash
# Write a new data directory whose features have been through the robust front end.
# Its cmvn.scp is neutral, so that Kaldi's scripts do not normalise a second time.
#
# Usage: local/apply_robust_frontend.sh [options] <model> <src-data> <dst-data>
#  e.g.: local/apply_robust_frontend.sh exp/robust/model.npz data/test data/test_robust
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --mfcc-config FILE         config of the features [the one beside them, else conf/mfcc.conf]
#   --compress true|false      [true]
#   --per-speaker true|false   set each utterance against the others of its speaker [true]
# Any other option goes to apply-robust-frontend.
set -euo pipefail
. "$(dirname "$0")/lib/features.sh"
mfcc_config=
per_speaker=true

start_step 'mfcc_config compress per_speaker *' 3 3 "$@"
transform_features apply-robust-frontend "${arguments[@]:1}" "${arguments[0]}"
