#!/usr/bin/env bash
# Find which stage helps a recogniser on a test set: decode it untouched and through each stage, and say what to use.
#
# Usage: local/compare.sh --recogniser <exp-dir> [options] <data> <out-dir>
#  e.g.: local/compare.sh --recogniser exp/tri3 --noise cafe.wav --snrs 20,10 data/test exp/compare
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
# Any other option, such as --stages, --graph or --rooms, goes to `kaldi-plugins compare`.
set -euo pipefail
. "$(dirname "$0")/lib/step.sh"

start_step '*' 2 2 "$@"
exec kaldi-plugins compare --nj="$nj" --cmd="$cmd" "${forwarded[@]}" -- "${arguments[@]}"
