#!/usr/bin/env bash
# Train the model of any stage that has one: one of `kaldi-plugins list-stages`, or a file NAME.py.
#
# Usage: local/train_stage.sh [options] <stage> <data> <model>
#  e.g.: local/train_stage.sh conf/whiten.py data/train exp/whiten/model.npz
#
#   --nj N, --cmd CMD          it is one job whatever N; its runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --mfcc-config FILE         config of the features [the one beside them, else conf/mfcc.conf]
# Any other option goes to the stage's trainer.
set -euo pipefail
. "$(dirname "$0")/lib/stages.sh"
mfcc_config=

start_step 'mfcc_config *' 3 3 "$@"
look_up_stage "${arguments[0]}"
data=${arguments[1]} model=${arguments[2]}
[ "$trainer" != - ] || die "the stage ${arguments[0]} has no model to train"
nj=1

if [ "$takes" = audio ]; then
  require_files "$data/wav.scp"
  train_in_jobs "$model" '' "$trainer" "${forwarded[@]}" "scp:$data/wav.scp"
else
  train_on_features "$trainer" "$data" "$model"
fi
