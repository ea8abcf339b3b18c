#!/usr/bin/env bash
# Train monophone or whole-word models with the embedded trainer: <exp>/final.mdl and <exp>/tree.
#
# Usage: local/train_gmm_hmm.sh [options] <data> <lang> <exp>
#  e.g.: local/train_gmm_hmm.sh --num-gaussians 1000 data/train data/lang exp/mono
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
# Any other option goes to train-gmm-hmm. With --nj 1 all passes are one job; otherwise each pass is split.
set -euo pipefail
. "$(dirname "$0")/lib/step.sh"

start_step '*' 3 3 "$@"
data=${arguments[0]} lang=${arguments[1]} exp=${arguments[2]}
require_files "$data/feats.scp" "$data/text" "$lang/topo"
if [ "$nj" -gt 1 ]; then
  # The trainer submits the jobs, so it stays on this machine itself.
  forwarded+=("--nj=$nj" "--cmd=$cmd")
  cmd=run_jobs.sh
fi
run_tool "$exp/log/train.log" train-gmm-hmm "${forwarded[@]}" "$data" "$lang" "$exp"
say "wrote $exp/final.mdl"
