#!/usr/bin/env bash
# Write a new data directory whose features have had their noise and channel removed by VTS.
# The model is that of local/train_cdcn.sh.
# Its cmvn.scp is neutral, so that Kaldi's scripts do not normalise a second time.
#
# Usage: local/apply_vts.sh [options] <model> <src-data> <dst-data>
#  e.g.: local/apply_vts.sh exp/cdcn/model.npz data/test data/test_vts
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --mfcc-config FILE         config of the features [the one beside them, else conf/mfcc.conf]
#   --compress true|false      [true]
#   --per-speaker true|false   estimate one channel for all of a speaker's utterances [false]
# Any other option goes to apply-vts.
set -euo pipefail
. "$(dirname "$0")/lib/features.sh"
mfcc_config=
per_speaker=false

start_step 'mfcc_config compress per_speaker *' 3 3 "$@"
transform_features apply-vts "${arguments[@]:1}" "${arguments[0]}"
