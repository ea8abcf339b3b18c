#!/usr/bin/env bash
# Train the model of local/segment_data.sh on a directory's wav.scp and labels.
#
# Usage: local/train_segmenter.sh [options] <data> <model>
#  e.g.: local/train_segmenter.sh --num-classes 6 data/train exp/segmenter/model.npz
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --labels FILE              [<data>/labels]
# Any other option goes to train-segmenter. The log shows the classes.
set -euo pipefail
. "$(dirname "$0")/lib/step.sh"
labels=

start_step 'labels *' 2 2 "$@"
data=${arguments[0]} model=${arguments[1]}
require_files "$data/wav.scp" "${labels:=$data/labels}"
train_in_jobs "$model" gather train-segmenter "${forwarded[@]}" "scp:$data/wav.scp" "$labels"
