#!/usr/bin/env bash
# Decode with word confidences: <out-dir>/ctm, and <out-dir>/text.marked, in which the rejected words are marked.
# Give the decoding options that local/train_confidence.sh had.
#
# Usage: local/apply_confidence.sh [options] <confidence-model> <model-dir> <lang> <data> <out-dir>
#  e.g.: local/apply_confidence.sh exp/mono/confidence/model.npz exp/mono data/lang data/test exp/mono/test
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
# Any other option, such as --method or --threshold, goes to apply-confidence.
set -euo pipefail
. "$(dirname "$0")/lib/decoding.sh"

start_step '*' 5 5 "$@"
require_files "${arguments[0]}"
start_decoding "${arguments[@]:1}"
time_options
run_tool "$out/log/confidence.JOB.log" apply-confidence "--write-text=ark,t:$pieces/text.marked.JOB" "${times[@]}" \
  "${arguments[0]}" "${decoder[@]}" "$pieces/ctm.JOB"
gather_confidences
