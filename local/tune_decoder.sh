#!/usr/bin/env bash
# Find the LM weight and word penalty with the fewest errors on development data: <out-dir>/decode.conf.
#
# Usage: local/tune_decoder.sh [options] <model-dir> <lang> <data> <out-dir>
#  e.g.: local/tune_decoder.sh --word-penalties 0,2,4 exp/mono data/lang data/dev exp/mono/tune
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
# Any other option, such as --lm-weights or --word-penalties, goes to tune-decoder.
set -euo pipefail
. "$(dirname "$0")/lib/decoding.sh"

start_step '*' 4 4 "$@"
require_files "${arguments[2]}/text"
start_decoding "${arguments[@]}"
run_tool "$out/log/tune.JOB.log" tune-decoder "${decoder[@]}" "ark:$pieces/JOB/text" "$pieces/grid.JOB"
kaldi-plugins choose-decoder-settings "$out/decode.conf" "$pieces"/grid.*
rm -r "$pieces"
say "wrote $out/decode.conf"
