#!/usr/bin/env bash
# Train the model of local/segment_data.sh on a directory's wav.scp and labels.
#
# Usage: local/train_segmenter.sh [options] <data> <model>
#  e.g.: local/train_segmenter.sh --num-classes 6 data/train exp/segmenter/model.npz
#
#   --cmd CMD                  runner of the one job, which trains on a sample of bounded size
#   --labels FILE              [<data>/labels]
# Any other option goes to train-segmenter. The log shows the classes.
set -euo pipefail
. "$(dirname "$0")/lib/step.sh"
labels=

start_step 'labels *' 2 2 "$@"
data=${arguments[0]} model=${arguments[1]}
require_files "$data/wav.scp" "${labels:=$data/labels}"
mkdir -p "$(dirname "$model")"
run_tool "$(dirname "$model")/log/train-segmenter.log" train-segmenter "${forwarded[@]}" \
  "scp:$data/wav.scp" "$labels" "$model"
say "wrote $model"
