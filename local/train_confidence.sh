#!/usr/bin/env bash
# Train the word confidence model of local/apply_confidence.sh: <out-dir>/model.npz.
# The phone bigram is counted in <train-text>. <data> is transcribed speech that the acoustic model never saw.
#
# Usage: local/train_confidence.sh [options] <model-dir> <lang> <train-text> <data> <out-dir>
#  e.g.: local/train_confidence.sh exp/mono data/lang data/train/text data/dev exp/mono/confidence
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
# --bins, --binning, --min-examples and --smoothing go to fit-confidence, and any other option to measure-words.
set -euo pipefail
. "$(dirname "$0")/lib/decoding.sh"

start_step '*' 5 5 "$@"
require_files "${arguments[2]}" "${arguments[3]}/text"
fitting=() measuring=()
for flag in "${forwarded[@]}"; do
  if [[ $flag =~ ^--(bins|binning|min[-_]examples|smoothing)= ]]; then fitting+=("$flag"); else measuring+=("$flag"); fi
done
forwarded=("${measuring[@]}")
start_decoding "${arguments[@]:0:2}" "${arguments[@]:3}"
last=$((${#decoder[@]} - 1)) # the features, before which the bigram's text goes
run_tool "$out/log/measure.JOB.log" measure-words "${decoder[@]:0:last}" "ark:${arguments[2]}" "${decoder[last]}" \
  "ark:$pieces/JOB/text" "$pieces/words.JOB"
# In the order of the data, so that the model does not depend on --nj.
examples=()
for job in $(seq "$nj"); do examples+=("$pieces/words.$job"); done
kaldi-plugins fit-confidence "${fitting[@]}" "$out/model.npz" "${examples[@]}"
rm -r "$pieces"
say "wrote $out/model.npz"
