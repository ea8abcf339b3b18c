#!/usr/bin/env bash
# Write a new data directory that has been through any stage: one of `kaldi-plugins list-stages`, or a file NAME.py.
# If the stage gives audio, it has that and no features. Otherwise it has the stage's features, with a neutral
# cmvn.scp, so that Kaldi's scripts take them as they are.
#
# Usage: local/apply_stage.sh [options] <stage> [<model>] <src-data> <dst-data>
#  e.g.: local/apply_stage.sh --pole 0.98 conf/rasta.py data/test data/test_rasta
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --mfcc-config FILE         config of the features [the one beside them, else conf/mfcc.conf]
#   --compress true|false      [true]
#   --per-speaker true|false   for a stage that pools a speaker's utterances, as cdcn does [false]
# Any other option goes to the stage's tool.
set -euo pipefail
. "$(dirname "$0")/lib/stages.sh"
mfcc_config=
per_speaker=false

start_step 'mfcc_config compress per_speaker *' 3 4 "$@"
look_up_stage "${arguments[0]}"
count=${#arguments[@]}
model=("${arguments[@]:1:count-3}") src=${arguments[count - 2]} dst=${arguments[count - 1]}
[ ! "$src" -ef "$dst" ] || die "$dst is the source; give a new directory"

if [ "$takes" != audio ]; then
  transform_features "$tool" "$src" "$dst" "${model[@]}"
elif [ "$gives" = audio ]; then
  transform_audio "$tool" "$src" "$dst" "${model[@]}"
else
  forwarded+=("${model[@]}")
  kaldi-plugins copy-data-dir "$src" "$dst"
  neutral_cmvn=true make_features "$tool" "${mfcc_config:-conf/mfcc.conf}" "$gives" "$dst"
fi
